"""Read the documents back, and names that try to be more than text."""

import re
import zipfile
from html.parser import HTMLParser
from xml.etree.ElementTree import fromstring

from dosefind.documents.model import Fields, Paragraph, Table

WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
HOSTILE = [
    "<script>alert(1)</script><img src=x>&amp;",
    r"\input{none} $x^2$ 50% #1 a_b ~ & }",
    "</w:t></w:r>{{ 7 * 7 }}",
    "Доза 剂量 δόση Łódź",
    "[a]*--`'\"",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def word_xml(path, part="word/document.xml"):
    with zipfile.ZipFile(path) as file:
        return fromstring(file.read(part))


def text_of(path):
    if path.suffix == ".html":
        return Page(path).text
    paragraphs = word_xml(path).iter(f"{WORD}p")
    return "\n".join("".join(map(_letters, paragraph.iter())) for paragraph in paragraphs)


def _letters(node):
    return {f"{WORD}t": node.text or "", f"{WORD}noBreakHyphen": "-"}.get(node.tag, "")


def table(document, caption):
    """Its rows, each as a mapping from the header. Title rows are left out."""
    (found,) = [p for p in document.parts if isinstance(p, Table) and p.caption.startswith(caption)]
    rows = [row for row in found.rows if len(row) == len(found.header)]
    return [dict(zip(found.header, row, strict=True)) for row in rows]


def fields(document):
    return {k: v for part in document.parts if isinstance(part, Fields) for k, v in part.rows}


def paragraphs(document, look=None):
    found = [part for part in document.parts if isinstance(part, Paragraph)]
    return [part.text for part in found if look in (None, part.look)]


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", text)]
