"""Simulate the tolerability design beside its rivals, and print the tables of its page."""

import argparse
from collections.abc import Iterator
from statistics import harmonic_mean

import pandas as pd

from benchmarks.measure import ROOT
from benchmarks.page import at_least, at_most, duration, number, table, times, write_section
from benchmarks.tolerability import scenarios
from benchmarks.tolerability.outcomes import simulate, three_figures
from benchmarks.tolerability.precision import effective_draws
from dosefind.study.cells import expand
from dosefind.study.loading import load_study

PAGE = ROOT / "docs" / "designs" / "tolerability.md"
BATTERY = ROOT / "config" / "examples" / "tolerability-battery.yaml"
SEED = 2  # of the generated scenarios; the defaults were chosen on those of seed 101
FIGURES = ["Correct selection (SE)", "Overdose selection", "Patients overdosed"]
DESIGNS = {
    "tolerability": "`tolerability`",
    "illness-death": "`illness-death`",
    "illness-death-unguarded": "`illness-death`, no safeguards",
    "illness-death-complete": "`illness-death`, complete follow-up",
    "tite-crm-mc": "`tite-crm-mc`",
    "benchmark": "`optimal-benchmark`",
}
COMPARED = ["tolerability", "illness-death", "illness-death-complete", "benchmark"]
FAMILIES = {"h": "Helman's", "smooth": "Smooth", "pu": "Pseudo-uniform"}
TRIALS = {
    "3 doses": {"doses": 3},
    "8 doses": {"doses": 8},
    "4-week windows": {"window": 4},
    "24-week windows": {"window": 24},
}
Sections = Iterator[tuple[str, str]]


def battery(scale: float) -> Sections:
    cells = simulate(load_study(BATTERY), max(round(200 * scale), 2))
    rows = []
    for size, of_size in cells.groupby("size"):
        for design, name in DESIGNS.items():
            own = of_size[of_size.design == design]
            toxic, others = own[own.correct_level == 0], own[own.correct_level > 0]
            stops = [f"{toxic.none.mean():.0f}", f"{others.none.mean():.1f}"]
            weeks = "" if design == "benchmark" else f"{others.duration.mean():.0f}"
            rows.append([size, name, *three_figures(own), *stops, weeks])
    header = ["n", "Design", *FIGURES, "No dose, rightly", "No dose, wrongly", "Weeks"]
    yield "battery", table(header, rows)
    yield "families", _by_group(cells[cells.correct_level > 0])
    yield "cost", _cost(cells)


def _by_group(cells: pd.DataFrame) -> str:
    groups = {name: cells[cells.family == family] for family, name in FAMILIES.items()}
    groups |= {f"Level {level} is correct": of for level, of in cells.groupby("correct_level")}
    rows = []
    for name, group in groups.items():
        for size, of_size in group.groupby("size"):
            own = [of_size[of_size.design == design] for design in COMPARED]
            means = [of[["correct", "overdose", "overdosed"]].mean() for of in own]
            figures = [" / ".join(f"{value:.0f}" for value in mean) for mean in means]
            rows.append([f"{name} ({len(own[0])})", size, *figures])
    return table(["Scenarios", "n", *(DESIGNS[design] for design in COMPARED)], rows)


def _cost(cells: pd.DataFrame) -> str:
    seconds = cells[cells.correct_level > 0].groupby(["size", "design"]).seconds.mean()
    rows = []
    for size in sorted(set(cells["size"])):
        ours, theirs = seconds[size, "tolerability"], seconds[size, "illness-death"]
        rows.append([size, duration(ours), duration(theirs), *at_most(ours / theirs, 1.5, times)])
    return table(["n", "`tolerability`", "`illness-death`", "Ratio", "Target"], rows)


def _generated(designs: dict[str, scenarios.Section], scale: float, **trial: int) -> pd.DataFrame:
    study = scenarios.study(SEED, 2, **trial)
    study |= {"sample_sizes": [30, 60], "safeguards": "standard", "designs": designs}
    return simulate(load_study(study), max(round(16 * scale), 2))


def other_trials(scale: float) -> Sections:
    designs = {name: {"method": name} for name in ("tolerability", "illness-death")}
    rows = [
        [name, size, DESIGNS[str(design)], *three_figures(cells)]
        for name, trial in TRIALS.items()
        for (size, design), cells in _generated(designs, scale, **trial).groupby(["size", "design"])
    ]
    yield "other-trials", table(["Trial", "n", "Design", *FIGURES], rows)


def overdose_risk(scale: float) -> Sections:
    risks = (0.25, 0.5, 0.65)
    designs = {f"{risk}": {"method": "tolerability", "overdose_risk": risk} for risk in risks}
    rows = [
        [size, risk, *three_figures(cells)]
        for (size, risk), cells in _generated(designs, scale).groupby(["size", "design"])
    ]
    yield "overdose-risk", table(["n", "`overdose_risk`", *FIGURES], rows)


def precision(scale: float) -> Sections:
    cells = [
        cell
        for cell in expand(load_study(BATTERY))
        if cell.design == "tolerability" and cell.truth.correct_doses
    ]
    rows = []
    for size in (30, 60):
        chosen = [cell for cell in cells if cell.sample_size == size][:: max(round(4 / scale), 1)]
        found = [draws for cell in chosen for draws in effective_draws(cell, 4)]
        rows.append([size, len(found), *at_least(harmonic_mean(found), 1000, number)])
    yield "precision", table(["n", "Data sets", "Effective draws", "Target"], rows)


PARTS = {part.__name__: part for part in (battery, other_trials, overdose_risk, precision)}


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
