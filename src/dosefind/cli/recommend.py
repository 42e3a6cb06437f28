"""`dosefind recommend`: the next dose of a real trial."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from dosefind.cli.live_options import LiveOptions, with_live_options

if TYPE_CHECKING:
    from dosefind.conduct.recommendation import Recommendation

CRITERIA = {"p_safe": "P(safe)", "p_effective": "P(effective)", "utility": "utility"}
INTERVALS = {
    "credible": "the design's estimate, with a 95% credible interval",
    "exact": "the design's estimate, with an exact 95% interval of the observed rate",
}


@with_live_options
def recommend(
    live: LiveOptions,
    final: Annotated[bool, Option("--final", help="Give the end-of-trial selection.")] = False,
) -> None:
    """Give the next dose of a real trial, and the estimates behind it."""
    from dosefind import api

    result = live.call(api.recommend, final=final)
    if live.plot:
        from dosefind.report.conduct_plots import estimates_plot
        from dosefind.report.style import save

        save(estimates_plot(result.headline(), result.to_dict()), live.plot)
    live.print(result, lambda: _print_text(result))


def _print_text(result: "Recommendation") -> None:
    from dosefind.cli.output import console, print_table

    out = console()
    out.print(result.headline(), style="bold")
    out.print(f"Reason: {result.explanation}.")
    model = f"level {result.model_dose}" if result.model_dose else "none"
    out.print(f"The model's dose, before the safety rules: {model}.")
    out.print(
        f"Design {result.design} ({result.method}), {result.patients} of {result.sample_size} "
        "patients.\n"
    )
    rows = [_cells(row, result) for row in result.doses]
    print_table([list(rows[0]), *(list(row.values()) for row in rows)])
    limits = [f"{name} {100 * p:g}%" for name, p in result.limits.items() if p is not None]
    out.print(f"%: {INTERVALS[result.intervals]}.")
    if limits:
        out.print(f"Limits: {', '.join(limits)}.")


def _cells(row: dict[str, Any], result: "Recommendation") -> dict[str, str]:
    mark = " <" if row["dose_level"] == result.next_dose else ""
    cells = {
        "level": f"{row['dose_level']}{mark}",
        "dose": f"{row['dose']:g}",
        "patients": str(row["patients"]),
    }
    for name in result.limits:
        cells[f"{name}\nevents"] = str(row[f"{name}_events"])
        if any(each[f"{name}_pending"] for each in result.doses):
            cells[f"{name}\npending"] = str(row[f"{name}_pending"])
        estimate, low, high = (row[name + end] for end in ("", "_lower", "_upper"))
        cells[f"{name}\n%"] = ("-" if estimate is None else f"{100 * estimate:.1f}") + (
            "" if low is None else f" ({100 * low:.0f}-{100 * high:.0f})"
        )
    for name, heading in CRITERIA.items():
        if name in row:
            cells[heading] = "-" if row[name] is None else f"{row[name]:.3f}"
    return cells | {"admissible": "yes" if row["admissible"] else "no"}
