"""`dosefind estimands`: the efficacy estimands of a real trial."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from dosefind.cli.file_options import Columns, DateOrder, Decimal, Encoding, Sheet, column_mapping
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    from dosefind.settings.trial import Trial
    from dosefind.tumor.analysis import TumorAnalysis

# A real trial affords more draws than a simulated one, so their numbers are not taken over.
_FROM_STUDY = {"at", "cutoffs", "confirmation_gap", "after_dlt", "selection"}


def estimands(
    file: Annotated[
        Path, Argument(metavar="TUMOR_FILE", help="A table with a row for each visit.")
    ],
    at: Annotated[
        float | None, Option(metavar="TIME", help="The time of interest. Default: the last visit.")
    ] = None,
    window: Annotated[
        float | None, Option(metavar="TIME", help="A visit this near to --at stands for it.")
    ] = None,
    imputations: Annotated[
        int | None, Option(metavar="M", help="Imputed data sets. Default: 200.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Default: 1.")] = None,
    after_dlt: Annotated[
        str | None,
        Option(metavar="DOSE", help="Assumed after a DLT: lowest (default), reference, one-down."),
    ] = None,
    cutoffs: Annotated[
        tuple[float, float, float] | None,
        Option(metavar="CR PR PD", help="Response cut-offs in percent. Default: -100 -30 20."),
    ] = None,
    confirmation_gap: Annotated[
        float | None, Option(metavar="TIME", help="How long a confirmed change must hold.")
    ] = None,
    highest_safe: Annotated[
        str | None, Option(metavar="LEVEL", help="Choose the doses to carry forward, up to this.")
    ] = None,
    min_response_rate: Annotated[
        str | None, Option(metavar="P", help="The response rate that a dose must reach.")
    ] = None,
    min_shrinkage: Annotated[
        float | None, Option(metavar="PERCENT", help="Or the mean shrinkage that it must reach.")
    ] = None,
    study: Annotated[
        Path | None, Option(metavar="FILE", help="Use this study's doses and efficacy section.")
    ] = None,
    cross_check: Annotated[bool, Option(help="Fit the mixed model in statsmodels too.")] = True,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: results/<file's stem>-estimands.")
    ] = None,
    save: Annotated[
        bool | None, Option(help="Write the plots and a table. Default: yes, unless only --json.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    date_order: DateOrder = None,
    column: Columns = None,
) -> None:
    """Estimate efficacy by starting dose from a trial's tumor measurements."""
    from json import dumps

    from dosefind.cli.output import console, print_notes, print_table
    from dosefind.files.tables import ReadOptions
    from dosefind.report.tumor_tables import tables
    from dosefind.tumor.analysis import SETTINGS, analyse_tumors
    from dosefind.tumor.settings import Cutoffs

    settings = _planned(study) if study else {}
    safe = None if highest_safe is None else _level(highest_safe, settings.get("trial"))
    given = {
        "at": at,
        "window": window,
        "imputations": imputations,
        "seed": seed,
        "after_dlt": after_dlt,
        "cutoffs": cutoffs and dict(zip(Cutoffs.model_fields, cutoffs, strict=True)),
        "confirmation_gap": confirmation_gap,
        "highest_safe": safe,
        "cross_check": cross_check,
    }
    settings |= {key: value for key, value in given.items() if value is not None}
    threshold = _threshold(min_response_rate, min_shrinkage, safe)
    settings["selection"] = settings.get("selection", {}) | threshold
    options = ReadOptions(encoding, decimal, date_order, sheet, column_mapping(column))
    try:
        analysis = analyse_tumors(file, options=options, **settings)
    except InputError as error:
        if (error.file, error.place.partition(".")[0]) not in {(SETTINGS, key) for key in settings}:
            raise
        key = error.place.removeprefix("selection.").partition(".")[0]
        raise InputError(f"--{key.replace('_', '-')}", "", error.problem) from None

    print_notes(analysis.notes)
    if json:
        print(dumps(analysis.to_dict(), indent=2, allow_nan=False))
    else:
        for title, rows in tables(analysis):
            print_table(rows, title)
    if save or (save is None and (out or not json)):
        folder = out or Path("results", f"{file.stem}-estimands")
        _save(analysis, folder)
        console(stderr=True).print(f"The plots and the table are in {folder}", soft_wrap=True)


def _planned(path: Path) -> dict[str, Any]:
    from dosefind.study.loading import load_study

    study = load_study(path).settings
    plan = study.efficacy
    last = plan.visits[-1] if plan.visits else None
    return plan.model_dump(include=_FROM_STUDY) | {
        "at": plan.at or last,
        "trial": study.trial,
        "columns": study.columns,
    }


def _level(text: str, trial: Trial | None) -> int:
    """A level as people type it: its label if the study has labels."""
    from dosefind.settings.dose_names import level_named

    try:
        if trial and (trial.dose_labels or not text.lstrip("-").isdecimal()):
            return level_named(text, trial.labels, trial.doses, trial.dose_unit)
        return int(text)
    except ValueError as error:
        problem = str(error) if trial else "give a level from 1, or --study for its labels"
        raise InputError("--highest-safe", "", problem) from None


def _threshold(rate: str | None, shrinkage: float | None, safe: int | None) -> dict[str, Any]:
    if rate is None and shrinkage is None:
        return {}
    option = "--min-shrinkage" if rate is None else "--min-response-rate"
    if rate is not None and shrinkage is not None:
        raise InputError(option, "", "give this or --min-shrinkage, not both")
    if safe is None:
        raise InputError(option, "", "add --highest-safe, the level that the design selected")
    return {
        "summary": "mean_change" if rate is None else "response_rate",
        "min_response_rate": rate or 0,
        "min_shrinkage": shrinkage or 0,
    }


def _save(analysis: TumorAnalysis, folder: Path) -> None:
    from dosefind.report.style import save
    from dosefind.report.tumor_plots import spider_plot, waterfall_plot

    try:
        folder.mkdir(parents=True, exist_ok=True)
        analysis.to_frame().to_csv(folder / "estimands.csv", index=False)
        for name, plot in (("spider", spider_plot), ("waterfall", waterfall_plot)):
            figure = plot(analysis)
            save(figure, folder / f"{name}.png")
            save(figure, folder / f"{name}.pdf")
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); give another --out, or --no-save"
        raise InputError(error.filename or folder, "", problem) from None
