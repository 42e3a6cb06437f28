"""Read a study file, and turn whatever is wrong with it into a message with its line."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dosefind.core.engine import whole_fingerprint
from dosefind.files.documents import Document, Location, read_document
from dosefind.files.mistakes import explain
from dosefind.settings.fields import Settings, suggest
from dosefind.settings.trial import merged
from dosefind.study.settings import StudySettings
from dosefind.terms.errors import InputError

MANIFEST_FORMAT = 1
_MANIFEST_PARTS = {"study", "only", "published", "cells", "specifications", "engine_fingerprint"}


@dataclass(frozen=True)
class Study:
    """A study's settings, and where they came from."""

    settings: StudySettings
    name: str
    folder: Path  # files that the study names are relative to it
    document: Document | None = None
    only: tuple[str, ...] = ()  # the filters of the run that a manifest describes
    notes: list[str] = field(default_factory=list, compare=False)  # the readers' remarks
    published: dict[str, list[Any]] | None = None  # a manifest's copy of the published file

    @property
    def file(self) -> str:
        return str(self.document.path) if self.document else f"study {self.name!r}"

    def note(self, *remarks: str) -> None:
        """Each remark is kept once, however often the study is expanded."""
        self.notes.extend(remark for remark in dict.fromkeys(remarks) if remark not in self.notes)

    def error(self, location: Location, problem: str) -> InputError:
        return _error(self.file, self.document, location, problem)

    @contextmanager
    def blame(self, *location: str, note: str = "") -> Iterator[None]:
        """Report a ValueError raised inside as a mistake at this place in the file."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            inner, problem = explain(error, None)
            raise self.error((*location, *inner), problem + note) from None

    def members(
        self, location: Location, kind: str, names: Iterable[str], known: Mapping[str, list[str]]
    ) -> set[str]:
        """All that these names stand for. `known` gives the members of each name."""
        for unknown in sorted(set(names) - set(known)):
            raise self.error(location, f"there is no {kind} {unknown!r}; {suggest(unknown, known)}")
        return {member for name in names for member in known[name]}

    def changed(self, **changes: Any) -> "Study":
        """A copy with other settings, such as `trials=100` or `trial={"limits": {"dlt": 0.3}}`.

        A section keeps the keys that are not given. Named designs, scenarios and variants are
        replaced as a whole.
        """
        for key, value in changes.items():
            section = getattr(self.settings, key, None)
            if isinstance(section, Settings) and isinstance(value, Mapping):
                cleared = {name: None for name, given in value.items() if given is None}
                changes[key] = merged(section, dict(value)) | cleared
        given = {key: getattr(self.settings, key) for key in self.settings.model_fields_set}
        with self.blame():
            settings = StudySettings.model_validate(
                given | changes, context={"folder": self.folder}
            )
        return replace(self, settings=settings, name=changes.get("name") or self.name)


def load_study(source: str | PathLike[str] | Mapping[str, Any]) -> Study:
    """Read a study from a YAML or JSON file, a run's manifest, or a mapping of the same keys."""
    if not isinstance(source, Mapping) and (manifest := read_manifest(Path(source))):
        return _from_manifest(Path(source), manifest)
    document = None if isinstance(source, Mapping) else read_document(Path(source))
    data = document.data if document else source
    path = Path(document.path) if document else Path("study")
    if isinstance(data, Mapping) and "manifest_format" in data:
        problem = "this manifest is damaged, or from another version of dosefind"
        raise InputError(path, "", f"{problem}; run the study file, or the version that it names")
    notes = list(document.notes) if document else []
    try:
        context = {"folder": path.parent, "notes": notes}
        settings = StudySettings.model_validate(data, context=context)
    except ValidationError as error:
        file = str(document.path) if document else "study"
        raise _error(file, document, *explain(error, data)) from None
    study = Study(settings, settings.name or path.stem, path.parent.absolute(), document)
    study.note(*notes)
    return study


def _from_manifest(path: Path, manifest: dict[str, Any]) -> Study:
    try:
        study = load_study(manifest["study"])
    except InputError as error:
        raise InputError(path, f"study.{error.place}", error.problem) from None
    if manifest["engine_fingerprint"] != whole_fingerprint():
        study.notes.append(f"{path} is from another build of dosefind, so results may differ")
    return replace(study, only=tuple(manifest["only"]), published=manifest["published"])


def read_manifest(path: Path) -> dict[str, Any] | None:
    """The manifest that a run wrote, or None if this is no such file."""
    try:
        data = json.loads(path.read_bytes()) if path.suffix == ".json" else None
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(data, dict) or data.get("manifest_format") != MANIFEST_FORMAT:
        return None
    return data if set(data) >= _MANIFEST_PARTS else None


def _error(file: str, document: Document | None, location: Location, problem: str) -> InputError:
    path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    line = document.line(location) if document else None
    place = ", ".join(filter(None, (f"line {line}" if line else "", path.removeprefix("."))))
    return InputError(file, place, problem)
