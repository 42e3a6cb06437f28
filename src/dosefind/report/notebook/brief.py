"""A result in a few lines, as plain text or as HTML for a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from textwrap import fill

MOST_ROWS, MOST_NOTES, WIDTH = 24, 8, 100


@dataclass(frozen=True)
class Brief:
    headline: str
    rows: Sequence[Sequence[str]]  # the header comes first
    remarks: Sequence[str] = ()
    notes: Sequence[str] = ()
    alerts: Sequence[str] = ()

    def _shown(self) -> Sequence[Sequence[str]]:
        return self.rows[: MOST_ROWS + 1]

    def _closing(self) -> list[str]:
        lines = [*self.remarks, *(f"Note: {note}" for note in self.notes[:MOST_NOTES])]
        if (hidden := len(self.rows) - 1 - MOST_ROWS) > 0:
            lines.insert(0, f"... and {hidden:,} more rows.")
        if (hidden := len(self.notes) - MOST_NOTES) > 0:
            lines.append(f"... and {hidden:,} more in .notes.")
        return lines

    def text(self) -> str:
        first, *widths = (max(map(len, column)) for column in zip(*self._shown(), strict=True))
        table = [
            "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip()
            for row in self._shown()
        ]
        opening = [*(f"ALERT: {alert}" for alert in self.alerts), self.headline]
        above, below = ([fill(line, WIDTH) for line in part] for part in (opening, self._closing()))
        return "\n".join([*above, *table, *below])

    def html(self) -> str:
        """The classes keep a notebook from reading dollar signs in names as mathematics."""
        header, *rows = self._shown()
        warning = "padding: 4px 10px; border-left: 4px solid #d55e00"
        parts = [f'<p style="{warning}"><b>Alert:</b> {escape(a)}</p>' for a in self.alerts]
        parts.append(f"<p><b>{escape(self.headline)}</b></p>")
        body = "".join(_row(row, "td") for row in rows)
        parts.append(f"<table><thead>{_row(header, 'th')}</thead><tbody>{body}</tbody></table>")
        parts += [f"<p>{escape(line)}</p>" for line in self._closing()]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(texts: Sequence[str], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"
