"""One document in three formats. Whatever a name holds, it stays text."""

import re
import shutil
import subprocess
from io import BytesIO
from xml.etree.ElementTree import fromstring

import docx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure as Drawing
from support.documents import HOSTILE, WORD, Page, text_of, word_xml

from dosefind.documents import writers
from dosefind.documents.model import (
    Document,
    Equation,
    Fields,
    Figure,
    Heading,
    Paragraph,
    Strong,
    Table,
)
from dosefind.documents.writers import latex
from dosefind.documents.writers.layout import panels, visible
from dosefind.documents.writers.office_math import office_math
from dosefind.terms.errors import InputError

MATH = "{http://schemas.openxmlformats.org/officeDocument/2006/math}"
UNSEEN = "a\x00b\x1b\u202ec\nd"
PLACES = 11  # in which `everywhere` puts a name


def png():
    Drawing((1, 1)).savefig(stored := BytesIO(), format="png")
    return stored.getvalue()


def everywhere(*names):
    parts = [Equation(r"p_j = \frac{a}{b}")]
    for name in names:
        parts += [Heading(name), Paragraph(name, "bullet"), Paragraph(name, "alert")]
        parts += [Table(name, [name, "n"], [[name], [name, Strong("1")]], name)]
        parts += [Fields([(name, name)]), Figure(name, png(), 1)]
    return Document(names[0] * 9, names[-1], parts)


def written(document, path):
    writers.write(document, path)
    return path


@pytest.mark.parametrize("suffix", [".docx", ".html"])
def test_names_come_back_as_they_were_given(tmp_path, suffix):
    text = text_of(written(everywhere(*HOSTILE, UNSEEN), tmp_path / f"d{suffix}"))
    for name in [*HOSTILE, "a[U+0000]b[U+001B][U+202E]c d"]:
        assert text.count(name) >= PLACES


def test_the_page_runs_nothing_and_fetches_nothing(tmp_path):
    page = Page(written(everywhere(*HOSTILE), tmp_path / "d.html"))
    assert not {"script", "link", "iframe", "a"} & set(page.tags)
    assert len(page.links) == len(HOSTILE)
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    assert {"math", "mfrac"} <= set(page.tags)


def commands(name):
    """The LaTeX commands of a document, and its special characters that are not escaped."""
    source = latex.render(Document("t", "s", [Paragraph(name)]), "d.tex")["d.tex"].decode()
    body = source.partition(r"\begin{document}")[2]
    bare = re.sub(r"\\[#$%&_{}]", "", body)
    assert bare.count("{") == bare.count("}")
    return set(re.findall(r"\\[A-Za-z]+|[#%&_^~\x00-\x09]", bare))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text(st.sampled_from("\\{}$&#^_~%[]<>|\"'`- \x00\ninput剂")) | st.sampled_from(HOSTILE))
def test_no_name_becomes_a_latex_command(name):
    for command in commands(name) - commands("plain"):
        assert re.fullmatch(r"\\(text[a-z]+|allowbreak|mbox|ensuremath|delta|sigma|eta)", command)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(tmp_path):
    files = writers.write(everywhere(*HOSTILE, UNSEEN, "β ≤ σ²"), tmp_path / "50% {a}.tex")
    assert all(re.fullmatch(r"[\w-]+\.png", file.name) for file in files[1:])
    files[0].rename(tmp_path / "d.tex")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "d.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-2000:]


def test_word_has_real_headings_tables_and_equations(tmp_path):
    path = written(everywhere("name"), tmp_path / "d.docx")
    file, body = docx.Document(path), word_xml(path)
    styles = [paragraph.style.name for paragraph in file.paragraphs]
    assert {"Title", "Heading 1", "List Bullet", "Caption"} <= set(styles)
    assert [cell.text for cell in file.tables[0].rows[2].cells] == ["name", "1"]
    assert len(list(body.iter(f"{WORD}tblHeader"))) == 1
    assert body.find(f".//{MATH}oMathPara/{MATH}oMath/{MATH}f") is not None


def test_no_line_can_end_between_a_level_and_its_sign(tmp_path):
    document = Document("t", "s", [Paragraph("level -1 of follow-up, 3–5")])
    path = written(document, tmp_path / "d.docx")
    assert len(list(word_xml(path).iter(f"{WORD}noBreakHyphen"))) == 1
    assert "level -1 of follow-up" in text_of(path)
    assert rb"level \mbox{-}1 of follow-up, 3--5" in latex.render(document, "d.tex")["d.tex"]


def outline(node):
    """Such as `sSub(e(p) sub(j))`, with the signs that properties hold."""
    name = node.tag.removeprefix(MATH)
    if name == "r":
        return node.find(f"{MATH}t").text.strip()
    if name.endswith("Pr"):
        return "".join(c.get(f"{MATH}val") for c in node if c.tag.lower().endswith("chr"))
    return f"{name}({' '.join(filter(None, map(outline, node)))})"


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (r"s_j^{2}", "sSubSup(e(s) sub(j) sup(2))"),
        (r"(1 - p)^y", "sSup(e(d(() e(1 − p))) sup(y))"),
        (r"\sum_i a b + c", "nary(∑ sub(i) sup() e(a b)) + c"),
        (r"\left| \hat{p} \right| < 1", "d(|| e(acc(\u0302 e(p)))) < 1"),
        (r"x \sim \mathrm{Beta}", "x ∼ Beta"),
        (r"\sqrt{x} \text{a<b}", "rad(deg() e(x)) a<b"),
        (r"\arg\underset{j}{\max}", "arg limLow(e(max) lim(j))"),
        (r"\begin{cases} a & b \\ c & d \end{cases}", "d({ e(m(mr(e(a) e(b)) mr(e(c) e(d)))))"),
    ],
)
def test_word_equations_keep_their_structure(source, expected):
    assert outline(fromstring(office_math(source))[0]) == f"oMath({expected})"


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 40), min_size=1, max_size=70), st.integers(1, 2))
def test_a_wide_table_continues_and_loses_no_cell(widths, labels):
    header = [f"h{k}" for k in range(len(widths) + labels)]
    row = [f"{k}" + "9" * width for k, width in enumerate([5] * labels + widths)]
    made = panels(Table("", header, [row], labels=labels))
    assert [text for panel in made for text in panel.rows[0][labels:]] == row[labels:]
    for panel in made:
        assert panel.header[:labels] == header[:labels]
        assert sum(column.share for column in panel.columns) == pytest.approx(1)


def test_a_lone_surrogate_can_be_stored():
    assert visible("a\udc80").encode() == b"a[U+DC80]"


def test_a_name_that_cannot_be_written_is_a_mistake(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.docx, \.html or \.tex"):
        writers.check_name(tmp_path / "d.pdf", "--to")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        writers.write(Document("t", "s", []), tmp_path / "file" / "d.html")
