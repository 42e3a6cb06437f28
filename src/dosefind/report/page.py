"""The HTML page: one file, with no script and nothing to fetch."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import count as counter

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dosefind.report.content import Number, Row, Section, Table, count
from dosefind.report.cutting import Picture
from dosefind.report.results import Results

PHONE_LINE = 46  # characters of a table


def page(results: Results, sections: Sequence[Section], pictures: Mapping[str, Picture]) -> str:
    templates = Environment(
        loader=PackageLoader("dosefind.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    figures = counter(1)
    return templates.get_template("report.html.j2").render(
        name=results.name,
        facts=_facts(results),
        only=results.only,
        notes=results.notes,
        sections=sections,
        kind=lambda part: type(part).__name__,
        next_figure=lambda: next(figures),
        pictures=pictures,
        across=_across_a_phone,
        row_html=_row,
    )


def _facts(results: Results) -> list[str]:
    sizes = results.sizes
    listed = ", ".join(map(str, sizes)) if len(sizes) <= 6 else f"{sizes[0]} to {sizes[-1]}"
    facts = [
        count(len(results.designs), "design"),
        count(len({scenario for scenario, _ in results.cases}), "scenario"),
    ]
    if len(results.variants) > 1:
        facts.append(count(len(results.variants), "variant"))
    return [
        *facts,
        count(results.settings.trial.levels, "dose"),
        f"n = {listed}",
        f"{count(results.settings.trials, 'simulated trial')} each",
    ]


def _across_a_phone(table: Table) -> list[int]:
    """The widths of the columns of values, if they fit side by side on a phone; else nothing.

    A row's names go on a line of their own. Values that do not fit wrap, each under its heading.
    """
    rows, widths = table.rows, []
    for k in range(table.labels, len(table.header)):
        values = (row[k] for row in rows)
        texts = [value.text if isinstance(value, Number) else value for value in values]
        words = " ".join([table.header[k], *texts]).split()
        widths.append(1 + max(map(len, words), default=0))
    return widths if sum(widths) <= PHONE_LINE else []


def _row(row: Row, table: Table, wraps: bool) -> Markup:
    """Not in the template, since a large study has tens of thousands of values."""
    cells = [f"<th>{escape(str(name))}</th>" for name in row[: table.labels]]
    for heading, value in list(zip(table.header, row, strict=True))[table.labels :]:
        label = f' data-heading="{escape(heading)}"' if wraps else ""
        if isinstance(value, Number):
            cells.append(_number(value, label))
        else:
            cells.append(f"<td{label}>{escape(value)}</td>")
    continued = "" if row[0] else ' class="more"'
    return Markup(f"<tr{continued}>{''.join(cells)}</tr>")


def _number(number: Number, attributes: str) -> str:
    text = number.text
    if number.correct:
        text = f"<b>{text}</b>"
    if error := number.error_text:
        text += f" <small>{error}</small>"
    if number.bar and number.value >= 0.5:
        attributes += f' class="{number.bar}" style="--p:{number.value:.0f}%"'
    return f"<td{attributes}>{text}</td>"
