"""A document as a Word file. Its looks are all in named styles, so a template can replace them."""

from collections import Counter
from datetime import UTC, datetime
from io import BytesIO

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Inches, Pt
from docx.table import Table as WordTable
from docx.table import _Cell, _Row
from docx.text.paragraph import Paragraph as WordParagraph
from docx.text.run import Run

from dosefind.documents.model import (
    Document,
    Equation,
    Fields,
    Figure,
    Heading,
    Paragraph,
    Part,
    Strong,
    Table,
)
from dosefind.documents.writers import word_styles
from dosefind.documents.writers.layout import SIGN, Panel, panels, visible
from dosefind.documents.writers.office_math import office_math

PAGE, MARGIN = (Cm(21), Cm(29.7)), Cm(2)
WIDTH = Emu(PAGE[0] - 2 * MARGIN)
LONGEST_PROPERTY = 255
LONGEST_FOOTER = 100


def render(document: Document) -> bytes:
    writer = _Writer(document)
    for part, following in zip(document.parts, [*document.parts[1:], None], strict=False):
        writer.add(part, following)
    stored = BytesIO()
    writer.file.save(stored)
    return stored.getvalue()


class _Writer:
    def __init__(self, document: Document) -> None:
        self.file = docx.Document()
        self.numbers: Counter[str] = Counter()
        word_styles.define(self.file)
        self.style_ids = {style.name: style.style_id for style in self.file.styles}
        section = self.file.sections[0]
        section.page_width, section.page_height = PAGE
        section.left_margin = section.right_margin = MARGIN
        section.top_margin = section.bottom_margin = MARGIN
        footer = section.footer.paragraphs[0]
        footer.paragraph_format.tab_stops.add_tab_stop(WIDTH, WD_TAB_ALIGNMENT.RIGHT)
        footer.add_run(f"{visible(document.subtitle)[:LONGEST_FOOTER]}\t")
        _add_field(footer, "PAGE", "1")
        properties = self.file.core_properties
        properties.title = visible(document.title)[:LONGEST_PROPERTY]
        properties.author, properties.comments = "dosefind", ""
        properties.created = properties.modified = datetime.now(UTC)
        self.paragraph(document.title, "Title")
        self.paragraph(document.subtitle, "Subtitle")

    def add(self, part: Part, following: Part | None) -> None:
        match part:
            case Heading():
                self.paragraph(part.text, f"Heading {part.level}")
            case Paragraph():
                added = self.paragraph(part.text, word_styles.OF_LOOK[part.look])
                if part.look == "body" and isinstance(following, Equation | Table):
                    added.paragraph_format.keep_with_next = True
            case Equation():
                self.paragraph("", "Equation")._p.append(parse_xml(office_math(part.latex)))
            case Table():
                self.table(part)
            case Fields():
                self.fields(part)
            case Figure():
                run = self.paragraph("", "Figure").add_run()
                picture = run.add_picture(BytesIO(part.png), width=Inches(part.inches))
                picture._inline.docPr.set("descr", visible(part.caption))
                self.caption("Figure", part.caption)

    def paragraph(self, text: str, style: str) -> WordParagraph:
        paragraph = self.file.add_paragraph(style=style)
        _add_text(paragraph, text)
        return paragraph

    def caption(self, kind: str, text: str) -> WordParagraph:
        """Numbered by a field, which Word renumbers among a template's own tables and figures."""
        self.numbers[kind] += 1
        caption = self.paragraph(f"{kind} ", "Caption")
        _add_field(caption, rf"SEQ {kind} \* ARABIC", str(self.numbers[kind]))
        _add_text(caption, f". {text}")
        return caption

    def table(self, table: Table) -> None:
        for position, panel in enumerate(panels(table)):
            if position:
                caption = self.paragraph(f"{table.caption} (continued)", "Caption")
            else:
                caption = self.caption("Table", table.caption)
            caption.paragraph_format.keep_with_next = True
            self.panel(panel, noted=bool(table.note))
        self.paragraph(table.note, "Note")

    def panel(self, panel: Panel, *, noted: bool) -> None:
        grid = self.grid([column.share for column in panel.columns])
        for position, texts in enumerate([panel.header, *panel.rows], -1):
            cells = _add_row(grid, repeated=position < 0)
            is_last = position + 1 == len(panel.rows)
            keep = noted if is_last else position < 0 or panel.keeps_with_next(position)
            if panel.is_title(texts):
                self.fill(cells[0].merge(cells[-1]), texts[0], "Table Heading", keep)
                continue
            for cell, text, column in zip(cells, texts, panel.columns, strict=True):
                filled = self.fill(
                    cell, text, "Table Text" if position >= 0 else "Table Heading", keep
                )
                if column.numeric:
                    filled.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                if column.indented:
                    filled.paragraph_format.left_indent = Pt(9)

    def fields(self, fields: Fields) -> None:
        grid = self.grid([0.3, 0.7], header=False)
        for position, (name, value) in enumerate(fields.rows, 1):
            left, right = _add_row(grid, repeated=False)
            self.fill(left, name, "Table Heading", position < len(fields.rows))
            self.fill(right, value, "Table Text", position < len(fields.rows))
            if not value:
                grid.rows[-1].height = Cm(1.2)
        self.paragraph("", "Note")

    def grid(self, shares: list[float], *, header: bool = True) -> WordTable:
        grid: WordTable = self.file.add_table(0, len(shares))
        grid.style, grid.autofit = word_styles.TABLE, False
        for column, share in zip(grid.columns, shares, strict=True):
            column.width = Emu(round(share * WIDTH))
        if not header:
            for look in grid._tbl.tblPr.findall(qn("w:tblLook")):
                look.attrib.update({qn("w:firstRow"): "0", qn("w:val"): "0480"})
        return grid

    def fill(self, cell: _Cell, text: str, style: str, keep_with_next: bool) -> WordParagraph:
        paragraph: WordParagraph = cell.paragraphs[0]
        paragraph._p.style = self.style_ids[style]  # by name, each cell would search the styles
        run = _add_text(paragraph, text)
        if isinstance(text, Strong):
            run.bold = True
        if keep_with_next:
            paragraph.paragraph_format.keep_with_next = True
        return paragraph


def _add_text(paragraph: WordParagraph, text: str) -> Run:
    first, *others = SIGN.split(visible(text))
    run = paragraph.add_run(first)
    for piece in others:
        run._r.append(OxmlElement("w:noBreakHyphen"))
        run.add_text(piece)
    return run


def _add_row(grid: WordTable, *, repeated: bool) -> tuple[_Cell, ...]:
    """A row that stays on one page. A `repeated` one heads each page of the table."""
    row: _Row = grid.add_row()  # type: ignore[no-untyped-call]
    properties = row._tr.get_or_add_trPr()
    properties.append(OxmlElement("w:cantSplit"))
    if repeated:
        properties.append(OxmlElement("w:tblHeader"))
    return row.cells


def _add_field(paragraph: WordParagraph, instruction: str, shown: str) -> None:
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)
