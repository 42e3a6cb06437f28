"""`dosefind recommend`: the next dose of a real trial."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from dosefind.cli.live_options import LiveOptions, with_live_options

if TYPE_CHECKING:
    from dosefind.conduct.estimates import DoseRow
    from dosefind.conduct.recommendation import Recommendation

CRITERIA = {"p_safe": "P(safe)", "p_effective": "P(effective)", "utility": "utility"}


@with_live_options
def recommend(
    live: LiveOptions,
    final: Annotated[bool, Option("--final", help="Give the end-of-trial selection.")] = False,
    tumors: Annotated[
        Path | None, Option(metavar="FILE", help="The scans, for a comparison that reads them.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write the meeting pack to a .docx or .html file.")
    ] = None,
) -> None:
    """Give the next dose of a real trial, and the estimates behind it."""
    from dosefind import api

    if report:
        result = _reported(live, final, tumors, report)
    else:
        result = live.call(api.recommend, final=final, tumors=tumors)
    if live.plot:
        from dosefind.report.conduct_plots import estimates_plot
        from dosefind.report.style import save

        save(estimates_plot(result.headline(), result.to_dict()), live.plot)
    live.print(result, lambda: _print_text(result))


def _reported(
    live: LiveOptions, final: bool, tumors: Path | None, report: Path
) -> "Recommendation":
    """The pack and what is printed come from one reading of the patients."""
    from dosefind.cli.output import console
    from dosefind.conduct.path_levels import renumbered
    from dosefind.documents import writers
    from dosefind.documents.meeting import FORMATS, convene, meeting_pack

    writers.check_name(report, "--report", FORMATS)
    meeting = live.call(convene, final=final, tumors=tumors)
    with redirect_stdout(sys.stderr):  # a user's own design may print
        writers.write(meeting_pack(meeting), report)
    console(stderr=True).print(f"Wrote {report}")
    return renumbered(meeting.result, meeting.design)


def _print_text(result: "Recommendation") -> None:
    from dosefind.cli.output import console, print_alerts, print_table
    from dosefind.conduct.comparison import arm_table
    from dosefind.conduct.grid_view import text_map

    out = console()
    print_alerts(result.alerts)
    out.print(result.headline(), style="bold")
    out.print(f"Reason: {result.explanation}.")
    for detail in result.details:
        out.print(f"- {detail[:1].upper()}{detail[1:]}.")
    model = result.model_dose and f"level {result.row(result.model_dose)['dose_label']}"
    if not result.arms:  # where it is only the escalation's selection
        out.print(f"The design's own choice, before the safety rules: {model or 'none'}.")
    out.print(f"Design {result.design} ({result.method}), {result.enrolment()}.\n")
    if result.drugs:
        cells, key = text_map(result.to_dict())
        print_table(cells, text_columns=len(cells[0]))
        out.print(f"{key}\n")
    rows = [_cells(row, result) for row in result.doses]
    print_table([list(rows[0]), *(list(row.values()) for row in rows)])
    if result.intervals == "credible":
        out.print("%: the design's estimate, with a 95% credible interval.")
    else:
        out.print("%: the observed rate, with its exact 95% interval.")
    limits = [f"{name} {100 * p:g}%" for name, p in result.limits.items() if p is not None]
    if limits:
        out.print(f"Limits: {', '.join(limits)}.")
    if result._key:
        out.print(result._key)
    if result.arms:
        out.print()
        print_table(arm_table(result.arms), "The comparison, on today's data", text_columns=2)
    fitted = [f"{name} {x:.3g}" for name, x in result.parameters.items() if x is not None]
    if fitted:
        out.print(f"The model's fit: {', '.join(fitted)}.")
    if sampling := result.sampling():
        out.print(sampling)


def _cells(row: "DoseRow", result: "Recommendation") -> dict[str, str]:
    from dosefind.conduct.estimates import figure_text

    mark = " <" if row["dose_level"] == result.next_dose else ""
    unit, amounts = result.dose_unit, result.amounts(row)
    if result.drugs:
        amounts = {f"{drug}\n{unit or 'dose'}": amount for drug, amount in amounts.items()}
    cells = {
        "level": f"{row['dose_label']}{mark}",
        **(amounts if result.drugs else {unit or "dose": amounts["dose"]}),
        "treated": str(row["patients"]),
        "evaluable": str(row["evaluable"]),
        "pending": str(row["dlt_pending"]),
    }
    for name in result.limits:
        cells |= _outcome_cells(name, row, result)
    for name, heading in (CRITERIA | result._headings).items():
        if name in row:
            cells[heading] = "-" if row[name] is None else figure_text(row[name])
    return cells | {"admissible": "yes" if row["admissible"] else "no"}


def _outcome_cells(name: str, row: "DoseRow", result: "Recommendation") -> dict[str, str]:
    events, known = row[f"{name}_events"], row[f"{name}_known"]
    estimate, low, high = (row[name + end] for end in ("", "_lower", "_upper"))
    interval = "" if low is None else f" ({100 * low:.0f}-{100 * high:.0f})"
    cells = {f"{name}\nevents": str(events)}
    if name != "dlt" and any(each[f"{name}_pending"] for each in result.doses):
        cells[f"{name}\npending"] = str(row[f"{name}_pending"])
    if result.intervals == "credible":
        return cells | {f"{name}\n%": _percent(estimate) + interval}
    cells[f"{name}\nevents"] = f"{events}/{known}" if known else "-"
    cells[f"{name}\n%"] = _percent(events / known if known else None) + interval
    if result.action == "finished" or result.method == "python":  # when the design decides on it
        cells[f"{name}\nestimate %"] = _percent(estimate)
    return cells


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"
