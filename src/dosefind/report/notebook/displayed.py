"""What every result of the Python API can do, beside holding its figures."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from dosefind.report.notebook.brief import Brief
from dosefind.settings.fields import suggest
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures: TypeAlias = "dict[str, Callable[[], Figure]]"


class Displayed:
    def _brief(self) -> Brief:
        raise NotImplementedError

    def _figures(self) -> Figures:
        """By name, with the main one first. Matplotlib is imported only here."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._brief().text()

    def _repr_html_(self) -> str:
        return self._brief().html()

    def plot(self, name: str | None = None) -> Figure:
        """The main figure, or the one with this name, as a Matplotlib figure."""
        figures = self._figures()
        if name is not None and name not in figures:
            raise InputError("plot", "", f"there is no figure {name!r}; {suggest(name, figures)}")
        return figures[name or next(iter(figures))]()
