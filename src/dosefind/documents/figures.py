"""Matplotlib's figures as parts of a document."""

from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure as Drawing

from dosefind.documents.model import Figure
from dosefind.documents.writers.layout import visible
from dosefind.report.lettering import fitted
from dosefind.report.style import save
from dosefind.terms.events import EVENTS

WIDEST, TALLEST = 6.6, 8.4  # inches
MARKERS = dict(zip(EVENTS, "sv>D^Po", strict=True))  # as the symbols of the report's events


def figure(caption: str, drawing: Drawing) -> Figure:
    """At its own size, or scaled down to fit a page."""
    width, height = drawing.get_size_inches()
    with TemporaryDirectory() as folder:
        save(drawing, file := Path(folder, "figure.png"))
        return Figure(caption, file.read_bytes(), min(width, WIDEST, TALLEST * width / height))


def label(name: str, points: float, size: float = 8) -> str:
    """A user's name, shortened to fit."""
    return fitted(visible(name), points, size)
