"""Hooks for mkdocs, with which the manual needs neither a network nor a server.

Equations are written as GitHub reads them, $`inline`$ or in a `math` fence, and become MathML.
"""

import json
import logging
import re
from pathlib import Path
from xml.etree import ElementTree

from markdown import Extension
from markdown.inlinepatterns import InlineProcessor

from dosefind.documents.writers.mathml import mathml

log = logging.getLogger("mkdocs.hooks.manual")
BEFORE_CODE_SPANS = 200  # Markdown reads backticks at priority 190
# The theme's offline plugin fetches a script for this unless it is given one by this name.
WORKER = "assets/javascripts/iframe-worker.js"
WORKER_SCRIPT = """\
// A page opened from disk may not load a worker from a file, so the search's is given as text.
if (location.protocol === "file:") {
  const source = URL.createObjectURL(new Blob([%s]));
  window.Worker = class extends Worker { constructor() { super(source); } };
}
"""


def typeset(latex, display):
    """The MathML of an equation. What the converter did not understand fails a strict build."""
    # It knows these two environments only by their names outside an equation.
    known = latex.replace("{aligned}", "{align*}").replace("{gathered}", "{align*}")
    made = mathml(known).replace('display="block"', f'display="{display}"')
    made = re.sub(r"<mo>([A-Za-z]{2,})</mo>", r"<mi>\1</mi>", made)  # spaced as a function's name
    try:
        understood = "\\" not in "".join(ElementTree.fromstring(made).itertext())
    except ElementTree.ParseError:
        understood = False
    if not understood:
        log.warning("This equation cannot be typeset: %s", latex)
    return made


class InlineEquation(InlineProcessor):
    def handleMatch(self, match, data):
        return self.md.htmlStash.store(typeset(match[1], "inline")), *match.span()


class InlineEquations(Extension):
    def extendMarkdown(self, md):
        equation = InlineEquation(r"\$`([^`]+)`\$", md)
        md.inlinePatterns.register(equation, "equation", BEFORE_CODE_SPANS)


def displayed_equation(source, *_, **__):
    return f'<div class="equation">{typeset(source, "block")}</div>'


def on_config(config):
    config.markdown_extensions += [InlineEquations(), "pymdownx.superfences"]
    fence = {"name": "math", "class": "equation", "format": displayed_equation}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}


def on_post_build(config):
    site = Path(config.site_dir)
    (search,) = site.glob("assets/javascripts/workers/search.*.js")
    (site / WORKER).write_text(WORKER_SCRIPT % json.dumps(search.read_text("utf-8")), "utf-8")
