"""Fit text into a figure: measure it, shorten it, and find it a clear place beside a point.

Lengths are in points. Text is measured in Matplotlib's own font, which is wider than the fonts
that a reader's browser puts in its place.
"""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.transforms import Bbox

from dosefind.report.content import storable

FONT, SIZE = "DejaVu Sans", 11
LINE = 13  # the height of a line of text
_GAPS = (4, 8, 14, 24, 36)  # between a point and its name, nearest first
_NEAR = 14  # a name any further away is tied to its point by a line
_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


class Label(NamedTuple):
    text: str
    box: Bbox
    side: int  # 1 if it is right of its point, −1 if left, and 0 if above or below
    tie: list[tuple[float, float]]  # the ends of a line to its point, or nothing


@cache
def _advance(letter: str, bold: bool) -> float:
    """A letter's width, as a share of the font's size."""
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    font = get_font(findfont(FontProperties(family=FONT, weight="bold" if bold else "normal")))
    if not font.get_char_index(ord(letter)):
        return 0.8  # the reader's fonts will supply it
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 2**16 / 100


def text_width(text: str, size: float = SIZE, *, bold: bool = False) -> float:
    return size * max(sum(_advance(c, bold) for c in line) for line in text.split("\n"))


def fitted(text: str, room: float, size: float = SIZE, *, bold: bool = False) -> str:
    """Lines that are too long are cut in the middle, since names tend to differ at their ends."""
    lines = []
    for line in storable(text).split("\n"):
        shown, half = line, min(len(line) // 2, int(room))
        while half > 0 and text_width(shown, size, bold=bold) > room:
            shown, half = f"{line[:half]}…{line[-half:]}", half - 1
        lines.append(shown)
    return "\n".join(lines)


def spaced(places: Sequence[float], widths: Sequence[float]) -> list[int]:
    """Which of the texts centred at these places to keep, so that no two touch."""
    kept: list[int] = []
    for k, place in enumerate(places):
        if not kept or abs(place - places[kept[-1]]) >= (widths[k] + widths[kept[-1]]) / 2:
            kept.append(k)
    return kept


def place_labels(
    points: Sequence[tuple[str, float, float]], obstacles: Sequence[Bbox], frame: Bbox
) -> list[Label]:
    """Each name takes the nearest place in the frame that is clear of all else. If one finds
    none, the points are too close to name, and the legend must do."""
    labels: list[Label] = []
    taken = list(obstacles)
    for name, x, y in points:
        rivals = [(a, b) for _, a, b in points if (a, b) != (x, y)]
        for label in _candidates(storable(name), x, y):
            box = label.box
            inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
            own = _distance(box, x, y)
            mistaken = not label.tie and any(_distance(box, *rival) < own for rival in rivals)
            if inside and not mistaken and not box.count_overlaps(taken):
                labels.append(label)
                taken.append(box)
                break
        else:
            return []
    return labels


def _candidates(name: str, x: float, y: float) -> Iterator[Label]:
    width = text_width(name)
    for gap, (across, up) in product(_GAPS, _SIDES):
        corner = x + across * (gap + 4), y + up * gap
        left, bottom = corner[0] + (across - 1) * width / 2, corner[1] + (up - 1) * LINE / 2
        tie = [(x, y), corner] if gap >= _NEAR else []
        yield Label(name, Bbox.from_bounds(left, bottom, width, LINE), across, tie)


def _distance(box: Bbox, x: float, y: float) -> float:
    return math.hypot(max(box.x0 - x, x - box.x1, 0), max(box.y0 - y, y - box.y1, 0))
