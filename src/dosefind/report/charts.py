"""A figure as data: panels of marks on two axes. `drawing.py` draws it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dosefind.report.dose_words import every_level
from dosefind.report.style import Look
from dosefind.settings.trial import Trial

WIDE = 430
SMALL, MEDIUM, LARGE = (240, 195), (320, 270), (WIDE, 340)
"""Sizes of panels: four, three or two fit across the page."""


@dataclass(frozen=True)
class Axis:
    """`low` is at the left or the bottom. It may be above `high`."""

    label: str
    low: float
    high: float
    ticks: dict[float, str]
    grid: bool = True
    stripes: Sequence[tuple[float, float]] = ()  # pale bands across a panel: start and end

    @classmethod
    def over(
        cls, label: str, values: Iterable[ArrayLike], *, zero: bool = True, topped: bool = False
    ) -> Self:
        """Round numbers that span the values. If `topped`, no value passes the highest tick."""
        origin = [0.0] if zero else []
        every = np.concatenate([origin, *(np.ravel(np.array(v, float)) for v in values)])
        every = every[np.isfinite(every)]
        low, high = (every.min(), every.max()) if len(every) else (0, 1)
        high = high if high - low > 1e-9 else low + 1
        unit = 10 ** math.floor(math.log10((high - low) / 5))
        step = next(unit * k for k in (1, 2, 5, 10) if (high - low) / (unit * k) <= 6)
        last = math.ceil(high / step - 1e-9) if topped else math.floor(high / step + 0.5)
        steps = range(math.ceil(low / step - 0.5), last + 1)
        ticks = {k * step: f"{k * step:g}".replace("-", "−") for k in steps}
        room = 0.03 * (high - low)
        return cls(label, min(low, *ticks) - room, max(high, *ticks) + room, ticks)

    @classmethod
    def doses(cls, trial: Trial, *, none: bool = False) -> Self:
        """Each level's label, above its amount if that has a unit. "None" is at 0."""
        ticks, unit = {0.0: "None"} if none else {}, None if trial.grid else trial.dose_unit
        for level in every_level(trial):
            amount = trial.amount(level).removesuffix(f" {unit}")
            ticks[level] = f"{trial.label(level)}\n{amount}" if unit else trial.label(level)
        label = f"Dose level and amount ({unit})" if unit else "Dose level"
        return cls(label, -0.5 if none else 0.5, trial.levels + 0.5, ticks, grid=False)

    @classmethod
    def rows(cls, label: str, names: Sequence[str]) -> Self:
        """Names at 0, 1, ... from the top down."""
        ticks = {float(row): name for row, name in enumerate(names)}
        stripes = [(row - 0.5, row + 0.5) for row in range(0, len(names), 2)]
        return cls(label, len(names) - 0.5, -0.5, ticks, grid=False, stripes=stripes)


@dataclass(frozen=True)
class Marks:
    """NaN leaves a gap. `spans` run from `x` to `x_end`. An error is half of a bar's length."""

    kind: Literal["points", "line", "bars", "spans"]
    name: str
    look: Look
    x: ArrayLike
    y: ArrayLike
    x_error: ArrayLike = np.nan
    y_error: ArrayLike = np.nan
    x_end: ArrayLike = np.nan
    width: float = 0.8  # of a bar or a span, in the units of the axis across it
    scale: float = 1  # of the symbol
    labelled: bool = False  # write the name beside the first point, if there is room
    opacity: float = 1  # of a span

    @property
    def x_ends(self) -> NDArray[np.float64]:
        """The left and the right ends of the error bars."""
        return _ends(self.x, self.x_error)

    @property
    def y_ends(self) -> NDArray[np.float64]:
        return _ends(self.y, self.y_error)


def _ends(values: ArrayLike, errors: ArrayLike) -> NDArray[np.float64]:
    return np.array([np.subtract(values, errors), np.add(values, errors)], float)


def x_extent(marks: Iterable[Marks]) -> list[ArrayLike]:
    """All that a horizontal axis must span to hold these marks whole."""
    return [values for m in marks for values in (m.x, m.x_ends, m.x_end)]


def y_extent(marks: Iterable[Marks]) -> list[ArrayLike]:
    return [values for m in marks for values in (m.y, m.y_ends)]


class Tile(NamedTuple):
    """A cell of a heat map, one unit wide and high."""

    x: float
    y: float
    text: str
    fill: str
    ink: str
    outlined: bool = False
    hatched: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Marks]
    shaded: Sequence[float] = ()  # bands, one unit wide, at these x
    guides: Sequence[tuple[float, str]] = ()  # dashed lines across: y and colour
    tiles: Sequence[Tile] = ()
    subtitle: str = ""

    @property
    def description(self) -> str:
        title = f"{self.title} ({self.subtitle})" if self.subtitle else self.title
        return f"{title}: {self.y.label} against {self.x.label}"


@dataclass(frozen=True)
class Chart:
    name: str  # of the file, so never a user's text
    title: str
    caption: str
    panels: Sequence[Panel]
    legend: Sequence[tuple[str, Look]] = ()
    size: tuple[int, int] = SMALL  # of each panel
