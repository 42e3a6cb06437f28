"""A study's tables, looked up by cell, and cut down to what a reader can take in."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dosefind.conduct.probes import safety_warnings
from dosefind.report import style
from dosefind.report.content import Number
from dosefind.settings.trial import Trial
from dosefind.study.cells import KEYS, Cell, natural
from dosefind.study.settings import StudySettings

MOST_DRAWN, MOST_TABLED = 12, 30  # designs
MOST_CASES = 150
MOST_PROBED = 4  # versions of the trial, for each design
Columns = dict[str, NDArray[Any]]
Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


@dataclass(frozen=True)
class Results:
    name: str
    settings: StudySettings
    cells: Sequence[Cell]
    tables: Mapping[str, pd.DataFrame]
    only: Sequence[str] = ()
    notes: Sequence[str] = ()  # the remarks on the study that `check` prints
    whole: "Results | None" = None  # what this is a part of
    _indexes: dict[str, tuple[Columns, dict[Any, Any]]] = field(default_factory=dict)

    @property
    def study(self) -> "Results":
        return self.whole or self

    @cached_property
    def designs(self) -> list[str]:
        return sorted({cell.design for cell in self.cells}, key=natural)

    @cached_property
    def sizes(self) -> list[int]:
        return sorted({cell.sample_size for cell in self.cells})

    @cached_property
    def variants(self) -> list[str]:
        return sorted({cell.variant for cell in self.cells}, key=natural)

    @cached_property
    def cases(self) -> dict[tuple[str, str], list[Cell]]:
        """The cells of each scenario under each variant."""
        return grouped(self.cells, lambda cell: (cell.scenario, cell.variant))

    @cached_property
    def groups(self) -> dict[tuple[str, int], dict[str, list[Cell]]]:
        """By variant and sample size, each design's cells. These all span the same scenarios, so
        their means can be compared even where a variant is confined."""
        found = grouped(self.cells, lambda cell: (cell.variant, cell.sample_size))
        keys = sorted(found, key=lambda key: (natural(key[0]), key[1]))
        return {key: grouped(found[key], lambda cell: cell.design) for key in keys}

    @cached_property
    def ranking(self) -> list[str]:
        """Benchmarks, and then the designs by their mean correct selection."""
        by_design = grouped(self.cells, lambda cell: cell.design)
        rank = {
            name: (not cells[0].settings.simulation_only, -self.mean("pcs", "pcs_pct", cells).value)
            for name, cells in by_design.items()
        }
        return sorted(rank, key=rank.__getitem__)

    @cached_property
    def _looks(self) -> dict[str, style.Look]:
        best = set(self.ranking[:MOST_DRAWN])
        benchmarks = [cell.design for cell in self.cells if cell.settings.simulation_only][:1]
        others = [name for name in self.designs if name in best and name not in benchmarks]
        looks = {name: style.look(position) for position, name in enumerate(others)}
        return looks | dict.fromkeys(benchmarks, style.BENCHMARK)

    @cached_property
    def warnings(self) -> dict[str, list[str]]:
        """For each described design, what it does wrong when everyone has a DLT, at its largest
        sample size. Scenarios and variants may change the trial, so a few versions are tried."""
        found = {}
        for name, cells in grouped(self.best(MOST_TABLED).cells, lambda c: c.design).items():
            versions = grouped(cells, lambda cell: cell.trial.model_dump_json()).values()
            probed = (max(v, key=lambda c: c.sample_size) for v in spread([*versions], MOST_PROBED))
            said = (safety_warnings(c.settings, c.trial, c.sample_size) for c in probed)
            found[name] = list(dict.fromkeys(chain.from_iterable(said)))
        return found

    def look(self, design: str) -> style.Look:
        return self.study._looks.get(design, style.OTHER)

    @property
    def legend(self) -> list[tuple[str, style.Look]]:
        return [(name, self.look(name)) for name in self.designs if name in self.study._looks]

    @property
    def has_variants(self) -> bool:
        return len(self.study.variants) > 1

    @property
    def trial(self) -> Trial:
        return self.settings.trial

    def case_label(self, cell: Cell) -> str:
        return f"{cell.scenario}, {cell.variant}" if self.has_variants else cell.scenario

    def group_label(self, variant: str, size: int) -> str:
        return f"{variant}, n = {size}" if self.has_variants else f"n = {size}"

    def rows(self, table: str, cell: Cell) -> Columns:
        columns, where = self._find(table, cell)
        return {name: values[where] for name, values in columns.items()}

    def mean(self, table: str, column: str, cells: Sequence[Cell], digits: int = 1) -> Number:
        """A mean over scenarios. They share their patients, so the error given is the mean of the
        errors, which bounds the true one whatever the correlation."""
        values = [self.values(table, name, cells) for name in (column, f"{column}_se")]
        return mean_of(values[0], values[1], digits)

    def values(self, table: str, column: str, cells: Iterable[Cell]) -> NDArray[Any]:
        found = (self._find(table, cell) for cell in cells)
        return np.concatenate([columns[column][where] for columns, where in found])

    def _find(self, table: str, cell: Cell) -> tuple[Columns, NDArray[np.intp]]:
        if table not in self._indexes:
            frame = self.tables[table]
            columns = {str(name): frame[name].to_numpy() for name in frame if name not in KEYS}
            self._indexes[table] = columns, frame.groupby(list(KEYS), sort=False).indices
        columns, places = self._indexes[table]
        key = cell.scenario, cell.variant, cell.design, cell.sample_size
        return columns, places.get(key, np.empty(0, np.intp))

    def where(self, keep: Callable[[Cell], object]) -> Self:
        return replace(self, cells=[cell for cell in self.cells if keep(cell)], whole=self.study)

    @property
    def real(self) -> Self:
        """Without the benchmark, whose patients and times mean nothing."""
        return self.where(lambda cell: not cell.settings.simulation_only)

    def best(self, most: int) -> Self:
        present = set(self.designs)
        kept = set([name for name in self.study.ranking if name in present][:most])
        return self.where(lambda cell: cell.design in kept)

    def within(self, cells: int, designs: int = MOST_DRAWN, cases: int = MOST_CASES) -> Self:
        """The best designs, in about so many cells and at most so many cases.

        Sample sizes go first, from the smallest, and then cases, evenly.
        """
        part = self.best(designs)
        room = max(cells * len(part.cases) * len(part.sizes) // max(len(part.cells), 1), 1)
        kept = set(spread(list(part.cases), min(room, cases)))
        sizes = part.sizes[-max(room // max(len(kept), 1), 1) :]
        return part.where(lambda c: (c.scenario, c.variant) in kept and c.sample_size in sizes)

    def panels(self, most: int) -> Self:
        """At most so many pairs of case and sample size."""
        part = self.within(len(self.cells), cases=most)
        sizes = part.sizes[-(most // max(len(part.cases), 1)) :]
        return part.where(lambda cell: cell.sample_size in sizes)

    def left_out(self, part: "Results") -> str:
        """A sentence on what `part` lacks, with a space before it; or nothing."""
        kind = "scenarios and variants" if self.has_variants else "scenarios"
        shown = []
        if len(part.designs) < len(self.designs):
            best = "with the highest mean correct selection"
            shown.append(f"the {len(part.designs)} of {len(self.designs):,} designs {best}")
        if len(part.cases) < len(self.cases):
            shown.append(f"{len(part.cases):,} of the {len(self.cases):,} {kind}")
        if len(part.sizes) < len(self.sizes):
            shown.append(f"n = {', '.join(map(str, part.sizes))}")
        return _only("; ".join(shown)) if shown else ""


def grouped(cells: Iterable[Cell], key: Callable[[Cell], Key]) -> dict[Key, list[Cell]]:
    groups = defaultdict(list)
    for cell in cells:
        groups[key(cell)].append(cell)
    return dict(groups)


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many of the items, evenly spaced."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]


def mean_of(values: NDArray[Any], errors: NDArray[Any], digits: int = 1) -> Number:
    if not (known := np.isfinite(values)).any():
        return Number(np.nan)
    return Number(float(values[known].mean()), digits, float(errors[known].mean()))


def shown_of(shown: int, total: int, noun: str) -> str:
    """A sentence on a cut list, with a space before it; or nothing."""
    return _only(f"{shown:,} of {total:,} {noun}") if shown < total else ""


def _only(shown: str) -> str:
    return f" This shows only {shown}. The tables folder has all."
