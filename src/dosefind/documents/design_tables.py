"""The tables of a design that both documents show: its own, and its estimates by dose."""

from collections.abc import Iterator

from dosefind.conduct.estimates import DoseRow
from dosefind.conduct.live import LiveDesign
from dosefind.designs.crm_mc import CrmMc
from dosefind.documents.model import Table
from dosefind.documents.wording import EVENT_NAMES, percent, series
from dosefind.report.content import BLANK, capital


def own_tables(design: LiveDesign, sample_size: int) -> Iterator[Table]:
    """Such as a decision table. A long, narrow table of counts reads better across the page."""
    for title, (header, *rows) in design.settings.notes(design.trial, sample_size):
        if len(rows) > 2 * len(header) and all(len(text) <= 3 for row in rows for text in row):
            header, *rows = (list(column) for column in zip(header, *rows, strict=True))
        yield Table(title, header, rows)


def estimate_cells(design: LiveDesign, row: DoseRow, *, observed: bool) -> dict[str, str]:
    """By heading, each outcome's percentage and interval. A design with no model has `observed`."""
    cells = {}
    for outcome in design.outcomes:
        estimate, low, high = (row[outcome + end] for end in ("", "_lower", "_upper"))
        if observed:
            known = row[f"{outcome}_known"]
            estimate = row[f"{outcome}_events"] / known if known else None
        interval = "" if low is None else f" ({percent(low, 0)}–{percent(high, 0)})"
        text = BLANK if estimate is None else percent(estimate) + interval
        cells[f"{_estimated(design, outcome)} (%)"] = text
    return cells


def _estimated(design: LiveDesign, outcome: str) -> str:
    """The CRM with multiple constraints estimates a moderate toxicity or worse as one event."""
    if isinstance(design.settings, CrmMc) and outcome != "dlt":
        return capital(series((EVENT_NAMES[each] for each in reversed(design.outcomes)), "or"))
    return capital(EVENT_NAMES[outcome])
