"""The colours and symbols of every figure, and how a Matplotlib figure is saved.

Colours are from Okabe and Ito's and Tol's palettes for colour-blind readers. Each comes with a
symbol of its own, so that figures also read in grey.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, RED, GREEN, PINK, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
INK, GREY, FAINT, GRID, SHADE = "#1C2733", "#5B6773", "#AEB6BE", "#E6E9ED", "#FCF1CF"
STRIPE = "#F3F5F8"
_COLORS = (BLUE, RED, GREEN, PINK, ORANGE, "#56B4E9", "#332288", "#882255", "#999933")
_COLORS_OF_DOSES = ("#9BD26A", "#4FBE8E", "#23908C", "#355F8D", "#3B1F66")


class Symbol(NamedTuple):
    marker: str  # Matplotlib's name for it
    size: float  # in points, so that all look equally large


SYMBOLS = {
    "circle": Symbol("o", 8),
    "square": Symbol("s", 7.2),
    "up": Symbol("^", 9),
    "diamond": Symbol("D", 7),
    "down": Symbol("v", 9),
    "plus": Symbol("P", 9.5),
    "right": Symbol(">", 9),
    "star": Symbol("*", 13),
    "bar": Symbol("s", 9),
    "none": Symbol("none", 0),
}

FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Look:
    color: str
    symbol: str = "circle"
    dashed: bool = False


BENCHMARK, OTHER, CORRECT = Look(INK, "star", dashed=True), Look(FAINT), Look(SHADE, "bar")
EVENT_LOOKS = {
    "dlt": Look(RED, "square"),
    "reduction": Look(ORANGE, "down"),
    "second_reduction": Look("#882255", "right"),
    "interruption": Look(PINK, "diamond"),
    "response": Look(BLUE, "up"),
    "progression": Look("#332288", "plus"),
    "dropout": Look(INK, "circle"),
}
CURVE_LOOKS = EVENT_LOOKS | {"reduction": Look(BLUE, "down"), "response": Look(GREEN, "up")}
"""Events are marked on the doses' blues and greens, and curves on white."""


def look(position: int) -> Look:
    """Nine colours against seven symbols: no pair recurs among the first 63."""
    return Look(_COLORS[position % len(_COLORS)], list(SYMBOLS)[position % 7])


def dose_color(level: int, levels: int) -> str:
    """From light to dark with the dose."""
    anchors = np.array([list(bytes.fromhex(color[1:])) for color in _COLORS_OF_DOSES])
    place = (level - 1) / max(levels - 1, 1) * (len(anchors) - 1)
    return "#" + bytes(round(np.interp(place, range(len(c)), c)) for c in anchors.T).hex()


@contextmanager
def rendering(salt: str = "dosefind") -> Iterator[None]:
    """Draw and save under these settings, whatever the user's own Matplotlib settings are.

    Names stay text, and are never read as mathematics. The ids in an SVG file follow from `salt`.
    """
    from matplotlib import style

    settings = {
        "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
        "svg.fonttype": "none",
        "svg.hashsalt": salt,
        "text.color": INK,
        "text.hinting": "no_hinting",  # so that text is as wide at any resolution
        "text.parse_math": False,
    }
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield


def save(figure: Figure, path: Path) -> None:
    """In the format of the path's suffix, and with the same bytes every time."""
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(path, "", f"a plot's name must end in {', '.join(FORMATS)}")
    undated: Any = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with rendering():
            figure.savefig(path, dpi=150, metadata=undated)
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); choose another"
        raise InputError(path, "", problem) from None
