"""A document as one HTML file that needs no network, and runs no script."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dosefind.documents.model import Document, Strong
from dosefind.documents.writers.layout import panels, visible
from dosefind.documents.writers.mathml import mathml


def render(document: Document) -> str:
    environment = Environment(
        loader=PackageLoader("dosefind.documents.writers"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else visible(str(value)),
    )
    environment.filters |= {
        "kind": lambda part: type(part).__name__,
        "panels": panels,
        "mathml": lambda latex: Markup(mathml(latex)),
        "base64": lambda content: Markup(b64encode(content).decode()),
    }
    environment.tests["strong"] = lambda text: isinstance(text, Strong)
    return environment.get_template("document.html.j2").render(document=document)
