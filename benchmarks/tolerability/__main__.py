"""Simulate the tolerability design beside its rivals, and print the tables of its page."""

import argparse
from collections.abc import Iterator
from statistics import harmonic_mean
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import ROOT
from benchmarks.page import duration, number, table, times, write_section
from benchmarks.tolerability import scenarios
from benchmarks.tolerability.outcomes import (
    FIGURES,
    method,
    simulate,
    standard_error,
    three_figures,
)
from benchmarks.tolerability.precision import effective_draws
from dosefind.study.cells import expand
from dosefind.study.loading import load_study

PAGE = ROOT / "docs" / "designs" / "tolerability.md"
BATTERY = ROOT / "config" / "examples" / "tolerability-battery.yaml"
SEED = 2  # of the generated scenarios; the defaults were chosen on those of seed 101
DESIGNS = {
    "tolerability": "`tolerability`",
    "illness-death": "`illness-death`",
    "illness-death-unguarded": "`illness-death`, no safeguards",
    "illness-death-complete": "`illness-death`, complete follow-up",
    "tite-crm-mc": "`tite-crm-mc`",
    "benchmark": "`optimal-benchmark`",
}
COMPARED = ["tolerability", "illness-death", "illness-death-complete"]
FAMILIES = {"h": "Helman's", "smooth": "Smooth", "pu": "Pseudo-uniform"}
TRIALS = {
    "3 doses": {"doses": 3},
    "8 doses": {"doses": 8},
    "4-week windows": {"window": 4},
    "24-week windows": {"window": 24},
}
CLEAR = 2  # standard errors, beyond which one design is said to be ahead in a scenario
Sections = Iterator[tuple[str, str]]


def _trials(usual: int, scale: float) -> int:
    return max(round(usual * scale), 2)


def _groups(cells: pd.DataFrame, *keys: str) -> dict[Any, pd.DataFrame]:
    """Of the scenarios that have a correct dose, in the study's order."""
    return dict(iter(cells[cells.correct_level > 0].groupby(list(keys), sort=False)))


def battery(scale: float) -> Sections:
    cells = simulate(load_study(BATTERY), _trials(100, scale))
    yield "battery", _overall(cells)
    yield "families", _by_kind(cells[cells.correct_level > 0])
    yield "losses", _losses(cells)


def _overall(cells: pd.DataFrame) -> str:
    groups, rows, errors = _groups(cells, "size", "design"), [], []
    for size in sorted(set(cells["size"])):
        bound = groups[size, "benchmark"].correct.mean()
        for design, name in DESIGNS.items():
            own = groups[size, design]
            toxic = cells.query("size == @size and design == @design and correct_level == 0")
            errors.append(standard_error(toxic, "none"))
            correct, overdose, overdosed = three_figures(own)
            weeks = f"{own.duration.mean():.0f}"
            if design == "benchmark":  # it only selects
                overdosed = weeks = ""
            share = f"{100 * own.correct.mean() / bound:.0f}"
            none = [f"{toxic.none.mean():.0f}", f"{own.none.mean():.1f}"]
            rows.append([size, name, correct, share, overdose, overdosed, *none, weeks])
    correct, *others = FIGURES.values()
    header = ["n", "Design", correct, "Share of the benchmark's", *others]
    header += ["No dose, rightly", "No dose, wrongly", "Weeks"]
    error = f'For "No dose, rightly" it is at most {max(errors):.1f}.'
    return f"{table(header, rows)}\n\n{method(groups)} {error}"


def _slashed(cells: pd.DataFrame) -> str:
    return " / ".join(f"{cells[figure].mean():.0f}" for figure in FIGURES)


def _side_by_side(kinds: dict[str, pd.DataFrame], heading: str) -> str:
    """A row for each kind of scenario and sample size, and a column for each design."""
    rows, shown = [], {}
    for kind, cells in kinds.items():
        groups = _groups(cells, "size", "design")
        for size in sorted(set(cells["size"])):
            own = {(kind, size, design): groups[size, design] for design in COMPARED}
            bound = groups[size, "benchmark"]
            figures = [*map(_slashed, own.values()), f"{bound.correct.mean():.0f}"]
            rows.append([f"{kind} ({len(bound)})", size, *figures])
            shown |= own
    header = [heading, "n", *(DESIGNS[design] for design in (*COMPARED, "benchmark"))]
    return f"{table(header, rows)}\n\n{method(shown)}"


def _by_kind(cells: pd.DataFrame) -> str:
    kinds = {name: cells[cells.family == family] for family, name in FAMILIES.items()}
    kinds |= {f"Level {level} is correct": of for level, of in cells.groupby("correct_level")}
    return _side_by_side(kinds, "Scenarios")


def _losses(cells: pd.DataFrame) -> str:
    groups = {key: of.set_index("scenario") for key, of in _groups(cells, "size", "design").items()}
    rows = []
    for size in sorted(set(cells["size"])):
        for rival in ("illness-death", "illness-death-complete", "tite-crm-mc"):
            ours, theirs = groups[size, "tolerability"], groups[size, rival]
            gain = ours.correct - theirs.correct
            margin = CLEAR * np.sqrt(ours.correct_variance + theirs.correct_variance)
            worst = gain.idxmin()
            loss = f"`{worst}`: {ours.correct[worst]:.0f} against {theirs.correct[worst]:.0f}"
            counts = [(gain > margin).sum(), (abs(gain) <= margin).sum(), (gain < -margin).sum()]
            rows.append([size, DESIGNS[rival], *counts, loss])
    return table(["n", "Beside", "Ahead", "Level", "Behind", "Largest loss"], rows)


def _simulated(study: scenarios.Section, designs: dict[str, Any], trials: int) -> pd.DataFrame:
    whole = {"sample_sizes": [30, 60], "safeguards": "standard", "designs": designs} | study
    return simulate(load_study(whole), trials)


def other_trials(scale: float) -> Sections:
    given = load_study(BATTERY).settings.designs
    designs = {name: given[name] for name in (*COMPARED, "benchmark")}
    kinds = {
        name: _simulated(scenarios.study(SEED, 2, **trial), designs, _trials(16, scale))
        for name, trial in TRIALS.items()
    }
    yield "other-trials", _side_by_side(kinds, "Trial (scenarios)")


def overdose_risk(scale: float) -> Sections:
    risks = (0.25, 0.4, 0.55)
    designs = {f"{risk}": {"method": "tolerability", "overdose_risk": risk} for risk in risks}
    cells = _simulated(scenarios.study(SEED, 2), designs, _trials(20, scale))
    groups = dict(sorted(_groups(cells, "size", "design").items()))
    rows = [[*key, *three_figures(own)] for key, own in groups.items()]
    header = ["n", "`overdose_risk`", *FIGURES.values()]
    yield "overdose-risk", f"{table(header, rows)}\n\n{method(groups)}"


def two_drugs(scale: float) -> Sections:
    stairs = [1, 2, 5, 6, 9]
    designs = {
        "`tolerability`": {"method": "tolerability"},
        "`tolerability`, the first order alone": {
            "method": "tolerability",
            "orders": [list(range(1, 10))],
        },
        "`tolerability` along a path": {"method": "tolerability", "path": stairs},
        "`illness-death` along a path": {
            "method": "illness-death",
            "path": stairs,
            "final_analysis": "complete",
        },
        "`pocrm`, which sees only DLTs": {"method": "pocrm"},
    }
    cells = _simulated(scenarios.on_grid(SEED, 45), designs, _trials(20, scale))
    groups = dict(sorted(_groups(cells, "size", "design").items(), key=lambda item: item[0][0]))
    rows = [
        [*key, *three_figures(own), f"{own.duration.mean():.0f}"] for key, own in groups.items()
    ]
    header = ["n", "Design", *FIGURES.values(), "Weeks"]
    yield "two-drugs", f"{table(header, rows)}\n\n{method(groups)}"


def cost(scale: float) -> Sections:
    """The two designs take turns, a scenario at a time."""
    study = load_study(BATTERY)
    designs = {name: study.settings.designs[name] for name in ("tolerability", "illness-death")}
    study = study.changed(designs=designs)
    groups, rows = _groups(simulate(study, _trials(30, scale)), "size", "design"), []
    cells = [c for c in expand(study) if c.design == "tolerability" and c.truth.correct_doses]
    for size in (30, 60):
        ours, theirs = (groups[size, name].seconds.mean() for name in designs)
        chosen = [cell for cell in cells if cell.sample_size == size][:: max(round(2 / scale), 1)]
        found = [draws for cell in chosen for draws in effective_draws(cell, 4)]
        worth = f"{number(harmonic_mean(found))} ({len(found)})"
        rows.append([size, duration(ours), duration(theirs), times(ours / theirs), worth])
    header = ["n", "`tolerability`", "`illness-death`", "Ratio", "Effective draws (data sets)"]
    yield "cost", table(header, rows)


PARTS = {part.__name__: part for part in (battery, other_trials, overdose_risk, two_drugs, cost)}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tolerability", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--scale", type=float, default=1, help="multiply the numbers of trials")
    parser.add_argument("--write", action="store_true", help="put the tables on the page")
    options = parser.parse_args(arguments)
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; name any of {', '.join(PARTS)}")
    for part in options.parts or PARTS:
        for name, text in PARTS[part](options.scale):
            print(text, end="\n\n", flush=True)
            if options.write:
                write_section(PAGE, name, text)


if __name__ == "__main__":
    main()
