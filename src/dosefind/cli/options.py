"""The arguments that `run`, `check` and `prune` share."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    from dosefind.pipeline.run import Run
    from dosefind.study.loading import Study

DEFAULT_STUDIES = (Path("study.yaml"), Path("config/config.yaml"))
_FILTER = re.compile(r"\w+=")
_STUDY_SUFFIXES = (".yaml", ".yml", ".json")
_TAKE_FILES = ("--profile", "--workflow-profile", "--configfile", "--slurm-partition-config")

StudyFile = Annotated[
    Path | None,
    typer.Argument(help="The study file. Default: study.yaml, or else config/config.yaml."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")]
Trials = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Replaces the study's trials.")
]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="Replaces the study's seed.")]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="Narrow scenario, variant, design or sample_size."),
]


def sort_words(words: list[str], only: list[str]) -> tuple[Path | None, list[str], list[str]]:
    """The study, the filters of `--only KEY=VALUE KEY=VALUE`, and Snakemake's options."""
    study, filters, options = None, list(only), list[str]()
    for word in words:
        if word.startswith("-") or (options and options[-1] in _TAKE_FILES):
            options.append(word)
        elif only and _FILTER.match(word) and _is_free(options) and not Path(word).is_file():
            filters.append(word)
        elif study is None and (not options or word.lower().endswith(_STUDY_SUFFIXES)):
            study = Path(word)
        elif not options and word.lower().endswith(_STUDY_SUFFIXES):
            raise InputError(word, "", "a run takes one study; run them one after the other")
        else:
            options.append(word)
    return study, filters, options


def _is_free(options: list[str]) -> bool:
    """Whether a KEY=VALUE after these options cannot be a value of the last one."""
    last = next((word for word in reversed(options) if word.startswith("-")), "")
    return not re.search("resources|threads|^--config|^-C", last)


def loaded(given: Path | None) -> Study:
    """The study that was named, or else the default one."""
    from dosefind.study.loading import load_study

    found = given or next((path for path in DEFAULT_STUDIES if path.is_file()), None)
    if found is None:
        problem = "there is no such file; name a study, or start one with `dosefind init`"
        raise InputError(DEFAULT_STUDIES[0], "", problem)
    return load_study(found)


def planned(
    study: Study, out: Path, trials: int | None, only: list[str] | None, seed: int | None = None
) -> Run:
    from dosefind.cli.output import print_notes
    from dosefind.pipeline.plan import make_plan
    from dosefind.pipeline.run import Run

    options = {"trials": trials, "seed": seed}
    changes = {key: value for key, value in options.items() if value is not None}
    plan = make_plan(study.changed(**changes) if changes else study, out, only or ())
    print_notes(study.notes)
    return Run(plan, out, whole=not changes)
