"""The styles of a Word file. Word's own are used where it has them."""

from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor
from docx.styles.style import ParagraphStyle

from dosefind.documents.model import Look
from dosefind.report.style import FAINT, GREY, GRID, INK, RED

OF_LOOK: dict[Look, str] = {
    "body": "Body Text",
    "lead": "Lead",
    "note": "Note",
    "bullet": "List Bullet",
    "reference": "Bibliography",
    "code": "Code",
    "alert": "Alert",
}
TABLE = "Plain Results"

_TYPE = {  # points: the size, and the space before and after
    "Normal": (10.5, 0, 6),
    "Body Text": (10.5, 0, 6),
    "Title": (22, 0, 6),
    "Subtitle": (12, 0, 12),
    "Heading 1": (14, 16, 6),
    "Heading 2": (11.5, 12, 4),
    "Lead": (13, 2, 6),
    "Alert": (10.5, 4, 8),
    "Equation": (10.5, 2, 6),
    "Figure": (10.5, 6, 0),
    "Caption": (9.5, 8, 4),
    "Note": (8.5, 3, 8),
    "Code": (9, 0, 6),
    "Bibliography": (9.5, 0, 4),
    "Table Text": (9, 1.5, 1.5),
    "Table Heading": (9, 1.5, 1.5),
    "Footer": (8, 0, 0),
}
_ALERT_BORDER = (
    f'<w:pBdr {nsdecls("w")}><w:left w:val="single" w:sz="24" w:space="6" w:color="{RED[1:]}"/>'
    "</w:pBdr>"
)
_ALERT_SHADE = f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="FBE9E0"/>'
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="PlainResults">
  <w:name w:val="{TABLE}"/>
  <w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="8" w:space="0" w:color="{INK[1:]}"/>
      <w:bottom w:val="single" w:sz="8" w:space="0" w:color="{INK[1:]}"/>
      <w:insideH w:val="single" w:sz="2" w:space="0" w:color="{FAINT[1:]}"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="{GRID[1:]}"/></w:tcPr>
  </w:tblStylePr>
</w:style>"""


def define(file: WordFile) -> None:
    styles = {name: _paragraph_style(file, name) for name in _TYPE}
    for name, (size, before, after) in _TYPE.items():
        style = styles[name]
        style.font.size = Pt(size)
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
    styles["Normal"].font.name, styles["Code"].font.name = "Calibri", "Courier New"
    styles["Normal"].paragraph_format.line_spacing = 1.05
    for name in ("Title", "Heading 1", "Heading 2", "Caption"):
        styles[name].font.color.rgb = RGBColor.from_string(INK[1:])
    for name in ("Subtitle", "Note", "Footer"):
        styles[name].font.color.rgb = RGBColor.from_string(GREY[1:])
    for name in ("Lead", "Table Heading"):
        styles[name].font.bold = True
    styles["Subtitle"].font.italic = False
    styles["Footer"].paragraph_format.tab_stops.clear_all()
    styles["Figure"].paragraph_format.keep_with_next = True
    styles["Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    alert = styles["Alert"].element.get_or_add_pPr()
    alert[:0] = [parse_xml(_ALERT_BORDER), parse_xml(_ALERT_SHADE)]
    file.styles.element.append(parse_xml(_TABLE_STYLE))
    for setting in file.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")  # or Word opens it in compatibility mode


def _paragraph_style(file: WordFile, name: str) -> ParagraphStyle:
    if name not in file.styles:
        file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
    style: ParagraphStyle = file.styles[name]
    return style
