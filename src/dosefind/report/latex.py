"""Tables as LaTeX, for the booktabs and longtable packages."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from dosefind.report.content import Number, Row, Table

LINE, LONGEST_LABEL, LONGEST_HEADING = 112, 30, 11  # characters
_ESCAPES = {character: f"\\{character}" for character in "#$%&_{}"}
_ESCAPES |= {character: f"{{{character}}}" for character in "[]*`'"}  # or `\\` and ligatures act
_ESCAPES |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_ESCAPES |= {'"': r"\textquotedbl{}", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "\n": " "}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=18mm]{geometry}
\usepackage{array,booktabs,longtable,iftex}
\ifPDFTeX
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
"""


def escaped(text: str) -> str:
    safe = text.translate(str.maketrans(_ESCAPES))
    return safe.replace("--", "-{}-").replace("--", "-{}-").replace(",,", ",{},").replace("–", "--")


def document(tables: Mapping[str, str]) -> str:
    """All the tables in a file that compiles."""
    body = "\n".join(tables.values())
    preamble = f"{_PREAMBLE}{missing_letters(body)}\\fi\n"
    return f"{preamble}\\begin{{document}}\n\n{body}\n\\end{{document}}\n"


def missing_letters(body: str) -> str:
    """Lines for a preamble, so that pdfLaTeX prints the number of a letter that it lacks."""
    return "".join(
        rf"\ifcsname u8:\detokenize{{{letter}}}\endcsname\else"
        rf"\DeclareUnicodeCharacter{{{ord(letter):04X}}}"
        rf"{{{{[U+{ord(letter):04X}]}}\allowbreak}}\fi" + "\n"
        for letter in sorted(set(body))
        if not letter.isascii()
    )


def longtable(table: Table) -> str:
    """A table too wide for the page continues with its further columns."""
    rows = table.rows
    widths = [
        max((len(_plain(row[k])) for row in rows), default=0) for k in range(len(table.header))
    ]
    return "".join(
        "\n".join(_lines(table, columns, widths, continued=position > 0)) + "\n"
        for position, columns in enumerate(_pages(table, widths))
    )


def _pages(table: Table, widths: Sequence[int]) -> list[list[int]]:
    labels = list(range(table.labels))
    room = LINE - sum(min(widths[k], LONGEST_LABEL) + 2 for k in labels)
    pages, used = [labels.copy()], 0
    for k in range(table.labels, len(widths)):
        width = max(widths[k], *map(len, _wrapped(table.header[k]))) + 2
        if used and used + width > room:
            pages.append(labels.copy())
            used = 0
        pages[-1].append(k)
        used += width
    return pages


def _lines(
    table: Table, columns: Sequence[int], widths: Sequence[int], *, continued: bool
) -> Iterator[str]:
    wrapping = r">{\raggedright\arraybackslash}p{15em}"
    kinds = [
        "r" if k >= table.labels else "l" if widths[k] <= LONGEST_LABEL else wrapping
        for k in columns
    ]
    names = [
        r"\shortstack[r]{" + r"\\".join(rf"\strut {escaped(line)}" for line in lines) + "}"
        if len(lines := _wrapped(table.header[k])) > 1
        else escaped(table.header[k])
        for k in columns
    ]
    head = ["\\toprule", " & ".join(names) + r" \\", "\\midrule"]
    yield r"{\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\linewidth}"
    yield rf"\begin{{longtable}}{{{''.join(kinds)}}}"
    title = f"{table.title} (continued)" if continued else table.title
    yield rf"\caption{{{escaped(title)}}} \\"
    yield from [*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
    for position, block in enumerate(table.blocks):
        if position:
            yield r"\addlinespace"
        for line in textwrap.wrap(block.title, 90):
            yield rf"\multicolumn{{{len(columns)}}}{{l}}{{\textit{{{escaped(line)}}}}} \\*"
        yield from (_row([row[k] for k in columns]) for row in block.rows)
    yield r"\end{longtable}"
    yield rf"\noindent {escaped(table.note)}\par\bigskip}}"


def _wrapped(heading: str) -> list[str]:
    return textwrap.wrap(heading, LONGEST_HEADING) or [""]


def _plain(value: str | Number) -> str:
    return f"{value.text} {value.error_text}".strip() if isinstance(value, Number) else value


def _row(row: Row) -> str:
    texts = []
    for value in row:
        text = escaped(_plain(value))
        if isinstance(value, Number):
            text = f"$-${text[1:]}" if value.text.startswith("-") else text
            text = rf"\textbf{{{text}}}" if value.correct else text
        texts.append(text)
    return " & ".join(texts) + r" \\"
