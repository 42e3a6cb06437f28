"""The colours and symbols of every figure, and how a Matplotlib figure is saved.

Colours are from Okabe and Ito's and Tol's palettes for colour-blind readers. Each comes with a
symbol of its own, so that figures also read in grey.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, RED, GREEN, PINK, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
INK, GREY, FAINT, GRID, SHADE = "#1C2733", "#5B6773", "#AEB6BE", "#E6E9ED", "#FCF1CF"
_COLORS = (BLUE, RED, GREEN, PINK, ORANGE, "#56B4E9", "#332288", "#882255", "#999933")
_COLORS_OF_DOSES = ("#9BD26A", "#4FBE8E", "#23908C", "#355F8D", "#3B1F66")

SYMBOLS = {
    "circle": "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "square": "m-3.5-3.5h7v7h-7z",
    "up": "m0-5l4.7 8.4h-9.4z",
    "diamond": "m0-5l5 5-5 5-5-5z",
    "down": "m0 5l4.7-8.4h-9.4z",
    "plus": "m-1.6-4.8h3.2v3.2h3.2v3.2h-3.2v3.2h-3.2v-3.2h-3.2v-3.2h3.2z",
    "right": "m5 0l-8.4 4.7v-9.4z",
    "star": "m0-6l1.7 3.8 4.1.4-3.1 2.8.9 4-3.6-2.1-3.6 2.1.9-4-3.1-2.8 4.1-.4z",
    "bar": "m-5-4h10v8h-10z",
    "none": "",
}
"""SVG paths that start from the symbol's centre."""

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


def save(figure: Figure, path: Path) -> None:
    """In the format of the path's suffix, and with the same bytes every time."""
    from matplotlib import rc_context

    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(path, "", f"a plot's name must end in {', '.join(FORMATS)}")
    undated: Any = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            rc_context({"svg.fonttype": "none", "svg.hashsalt": "dosefind"}),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(path, dpi=150, metadata=undated)
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); choose another"
        raise InputError(path, "", problem) from None
