"""The study and the results folder that plain Snakemake, or a parent workflow, asks for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dosefind.study.loading import Study, load_study
from dosefind.terms.errors import InputError

DEFAULT_STUDY = Path("config", "config.yaml")
_PATTERN = re.compile(r"[{}]|<[a-z][a-z0-9_]*>")  # Snakemake's wildcards and path variables


@dataclass(frozen=True)
class Request:
    source: Path | Mapping[str, object]  # a study's file, or its keys
    results: Path
    only: tuple[str, ...]
    changes: Mapping[str, object]  # to the study's top-level keys, such as `trials`

    @classmethod
    def from_command_line(cls, workflow: Any) -> "Request":
        """dosefind reads the file itself, as Snakemake would merge it with the default study."""
        settings = workflow.config_settings
        options = dict(settings.config or {})
        for item in settings.config_args or ():
            key, _, value = item.partition("=")
            if key in ("out", "study"):
                options[key] = value  # as typed, since Snakemake would read 007 as 7
        files = list(workflow.overwrite_configfiles or ())
        if "study" in options:
            files.append(options.pop("study"))
        if len(files) > 1:
            raise InputError(files[1], "--configfile", "studies are not merged; give one file")
        default = DEFAULT_STUDY if DEFAULT_STUDY.is_file() else _shipped_study(workflow)
        return cls._of(Path(files[0]) if files else default, options)

    @classmethod
    def from_module(cls, workflow: Any, config: Mapping[str, object]) -> "Request":
        """The module's `config:` names a study file, or is itself the study."""
        options = {key: value for key, value in config.items() if key != "pathvars"}
        if "study" in options:
            return cls._of(Path(str(options.pop("study"))), options)
        if "trial" in options or "designs" in options:
            own = {key: options.pop(key) for key in list(options) if key in ("out", "only")}
            return cls._of(options, own)
        return cls._of(_shipped_study(workflow), options)

    @classmethod
    def _of(cls, source: Path | Mapping[str, object], options: dict[str, object]) -> "Request":
        results, only = Path(str(options.pop("out", "results"))), options.pop("only", [])
        if found := _PATTERN.search(str(results)):
            problem = f"Snakemake reads {found[0]} as a pattern; use `dosefind run --out`"
            raise InputError(results, "out", problem)
        filters = only if isinstance(only, list) else [only]
        return cls(source, results, tuple(map(str, filters)), options)

    def study(self) -> Study:
        return load_study(self.source).changed(**self.changes)


def _shipped_study(workflow: Any) -> Path:
    """The rules lie two folders below the workflow's top."""
    return Path(str(workflow.current_basedir)).parents[1] / DEFAULT_STUDY
