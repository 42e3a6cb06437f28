"""The headline table: a row of operating characteristics for each design."""

import numpy as np

from dosefind.report.content import Block, Number, Row, Table
from dosefind.report.results import Results, mean_of
from dosefind.report.sections import common
from dosefind.study.cells import Cell

_LOWEST, _HIGHEST, _UNSAFE = "Lowest in a scenario", "Highest in a scenario", "Unsafe selection (%)"


def summary(results: Results) -> Table:
    part = results.best(common.MOST_DESIGNS)
    groups, cut = common.some_groups(part, common.MOST_ROWS // len(part.designs))
    overdose = results.tables["overdose"]
    note = "A trial stops early if its enrolment ends, for any reason, short of the planned size. "
    needless = set() if common.averaged(results) else {_LOWEST, _HIGHEST}
    if overdose["unsafe_pct"].equals(overdose["overdose_pct"]):
        needless.add(_UNSAFE)
    else:
        note += "An unsafe dose is one that is truly over a toxicity limit. "
    columns = [name for name in _figures(results, list(results.cells[:1])) if name not in needless]

    def row(cells: list[Cell]) -> Row:
        figures = _figures(results, cells)
        return [cells[0].design, *(figures[name] for name in columns)]

    blocks = []
    for title, designs in groups.items():
        order = sorted(designs.values(), key=lambda c: -results.mean("pcs", "pcs_pct", c).value)
        blocks.append(Block(title, [row(cells) for cells in order]))
    note += common.averaged(results) + common.ERRORS + results.left_out(part) + cut
    return Table("summary", "Operating characteristics", ["Design", *columns], blocks, note)


def _figures(results: Results, cells: list[Cell]) -> dict[str, Number]:
    """By heading."""

    def mean(table: str, column: str) -> Number:
        return results.mean(table, column, cells)

    none = results.values("selection", "dose", cells) == 0
    shares, errors = (results.values("selection", f"selected_pct{e}", cells) for e in ("", "_se"))
    selections = {
        "Correct selection (%)": mean("pcs", "pcs_pct")._replace(bar="good"),
        _LOWEST: Number(results.values("pcs", "pcs_pct", cells).min()),
        "Overdose selection (%)": mean("overdose", "overdose_pct")._replace(bar="harm"),
        _HIGHEST: Number(results.values("overdose", "overdose_pct", cells).max()),
        _UNSAFE: mean("overdose", "unsafe_pct"),
        "No dose selected (%)": mean_of(shares[none], errors[none]),
    }
    full = mean("conduct", "stop_sample_size_pct")
    course = {
        "Patients at a correct dose (%)": mean("pcs", "patients_at_correct_pct"),
        "Patients overdosed (%)": mean("overdose", "patients_overdosed_pct"),
        "Mean sample size": mean("conduct", "patients"),
        "Stopped early (%)": full._replace(value=100 - full.value),
    }
    if cells[0].settings.simulation_only:
        course = dict.fromkeys(course, Number(np.nan))
    return selections | course
