"""`dosefind init`: a study to start from."""

from pathlib import Path
from typing import Annotated

import typer

from dosefind.cli.shipped import shipped
from dosefind.terms.errors import InputError

SCHEMA = "study.schema.json"


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
    paper: Annotated[
        str | None, typer.Option(metavar="NAME", help="Start from a paper's study.")
    ] = None,
    template: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Start from first-in-human, dose-optimisation or combination."
        ),
    ] = None,
) -> None:
    """Write study.yaml, a commented study to edit, and the schema that lets editors check it."""
    if paper and template:
        raise InputError("", "--template", "give this or --paper, not both")
    start = _shipped_study("template", template) if template else shipped("config/starter.yaml")
    files = _paper(paper) if paper else {"study.yaml": _text(start)}
    files["study.yaml"] = f"# yaml-language-server: $schema={SCHEMA}\n{files['study.yaml']}"
    for name in files:
        if (folder / name).exists():
            raise InputError(folder / name, "", "exists already; move it, or name another folder")
    files[SCHEMA] = _text(shipped("config") / SCHEMA)
    try:
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); name another folder"
        raise InputError(folder, "", problem) from None
    print(f"Wrote {folder / 'study.yaml'}. Edit it, then try `dosefind check` and `dosefind run`.")


def _shipped_study(kind: str, name: str) -> Path:
    from dosefind.settings.fields import suggest

    studies = {path.stem: path for path in sorted(shipped(f"config/{kind}s").glob("*.yaml"))}
    if name not in studies:
        raise InputError("", f"--{kind}", f"there is no {kind} {name!r}; {suggest(name, studies)}")
    return studies[name]


def _paper(name: str) -> dict[str, str]:
    """The study, and the files that it names."""
    from dosefind.study.loading import load_study

    study = _shipped_study("paper", name)
    settings = load_study(study).settings
    named = [file for file in (settings.scenarios, settings.published) if isinstance(file, str)]
    heading = "" if settings.name else f"name: {name}\n"
    files = {file: _text(study.parent / file) for file in named}
    return {"study.yaml": heading + _text(study)} | files


def _text(path: Path) -> str:
    """A shipped file, without the line that points to the shipped schema."""
    lines = path.read_text("utf-8").splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith("# yaml-language-server"))
