"""The Matplotlib figure that every plot is drawn on."""

from io import BytesIO

from matplotlib.figure import Figure

from dosefind.report.style import rendering


class Canvas(Figure):
    """A figure that needs no pyplot, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        with rendering():
            self.savefig(image, format="png", dpi=100)
        return image.getvalue()
