"""A document as LaTeX, for pdfLaTeX or LuaLaTeX with only the usual packages."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from dosefind.documents.model import (
    Document,
    Equation,
    Fields,
    Figure,
    Heading,
    Look,
    Paragraph,
    Part,
    Strong,
    Table,
)
from dosefind.documents.writers.layout import SIGN, UNBROKEN, Panel, panels, visible
from dosefind.report.latex import escaped, missing_letters

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=20mm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,graphicx,iftex,longtable}
\setlength{\parindent}{0pt}\setlength{\parskip}{6pt}\setlength{\emergencystretch}{3em}
\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{0pt}
% A heading needs room below it for the start of a table.
\newcommand{\room}{\par\penalty0\ifdim\dimexpr\pagegoal-\pagetotal<12\baselineskip\newpage\fi}
"""
_PDFTEX = r"""\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
"""
_UNICODE = r"""\usepackage{fontspec}
% A letter that the main font lacks comes from the first of these fonts that has it.
\newcommand{\sparefont}[2]{\IfFontExistsTF{#2}{\newfontfamily#1{#2}%
  \AddToHook{spare}{\iffontchar\font\wanted\else#1\fi}}{}}
\NewHook{spare}\newcount\wanted
\sparefont\spareA{DejaVu Serif}\sparefont\spareB{DejaVu Sans}\sparefont\spareC{Arial Unicode MS}
\sparefont\spareD{Noto Sans CJK SC}\sparefont\spareE{WenQuanYi Micro Hei}
\sparefont\spareF{Microsoft YaHei}
\protected\def\spareletter#1{{\wanted="#1 \UseHook{spare}%
  \iffontchar\font\wanted\char\wanted\else[U+#1]\fi}}
"""
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_SYMBOLS = {chr(ord("α") + k): name for k, name in enumerate(_GREEK.split()) if name != "o"}
_SYMBOLS |= {"Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Π": "Pi", "Σ": "Sigma"}
_SYMBOLS |= {"Φ": "Phi", "Ψ": "Psi", "Ω": "Omega", "≈": "approx", "∞": "infty", "≠": "neq"}
_LONE_SYMBOL = re.compile(f"(?<![Ά-ώ])[{''.join(_SYMBOLS)}](?![Ά-ώ])")  # not in a Greek word
_LOOKS: dict[Look, str] = {
    "body": "%s",
    "lead": r"{\large\bfseries %s\par}",
    "note": r"{\footnotesize %s\par}",
    "bullet": r"\item %s",
    "reference": r"{\small\hangindent=1.5em %s\par}",
    "code": r"{\small\ttfamily\raggedright %s\par}",
    "alert": r"\begin{quote}\bfseries %s\end{quote}",
}


def render(document: Document, name: str) -> dict[str, bytes]:
    """The file of this name, and the figures that go beside it."""
    figures: dict[str, bytes] = {}
    blocks = [
        rf"{{\LARGE\bfseries\raggedright {_text(document.title)}\par}}",
        rf"{{\large\raggedright {_text(document.subtitle)}\par}}",
    ]
    for listed, parts in groupby(document.parts, _is_bullet):
        texts = [_part(part, _safe_stem(name), figures) for part in parts]
        blocks += ["\n".join([r"\begin{itemize}", *texts, r"\end{itemize}"])] if listed else texts
    body = "\n\n".join(blocks).replace("\n\n\\begin{equation*}", "\n\\begin{equation*}")
    source = (
        f"{_PREAMBLE}\\ifPDFTeX\n{_PDFTEX}{missing_letters(body)}\\else\n{_spare_letters(body)}\\fi\n"
        f"\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"
    )
    return {name: source.encode()} | figures


def _is_bullet(part: Part) -> bool:
    return isinstance(part, Paragraph) and part.look == "bullet"


def _safe_stem(name: str) -> str:
    """What a figure's name starts with. TeX reads it, so it has only letters and digits."""
    stem = Path(name).stem
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", stem):
        return stem
    return hashlib.sha256(stem.encode(errors="replace")).hexdigest()[:8]


def _spare_letters(body: str) -> str:
    letters = sorted(letter for letter in set(body) if ord(letter) > ord("ſ"))
    definitions = [
        rf'\catcode"{ord(letter):04X}=\active\def {letter}{{\spareletter{{{ord(letter):04X}}}}}'
        for letter in letters
    ]
    return _UNICODE + "\n".join([*definitions, ""]) if letters else ""


def _word(word: str) -> str:
    """One that is too long for a column may break anywhere."""
    step = 6 if len(word) > UNBROKEN else UNBROKEN
    return r"\allowbreak{}".join(escaped(word[k : k + step]) for k in range(0, len(word), step))


def _text(text: str) -> str:
    pieces = SIGN.split(unicodedata.normalize("NFC", visible(text)))
    safe = r"\mbox{-}".join(" ".join(map(_word, piece.split(" "))) for piece in pieces)
    safe = _LONE_SYMBOL.sub(lambda x: rf"\ensuremath{{\{_SYMBOLS[x[0]]}}}", safe)
    return rf"\textbf{{{safe}}}" if isinstance(text, Strong) else safe


def _part(part: Part, stem: str, figures: dict[str, bytes]) -> str:
    match part:
        case Heading():
            return rf"\room\{'section' if part.level == 1 else 'subsection'}{{{_text(part.text)}}}"
        case Paragraph():
            return _LOOKS[part.look] % _text(part.text)
        case Equation():
            return f"\\begin{{equation*}}\n{part.latex}\n\\end{{equation*}}"
        case Table():
            return "\n".join(_table(part))
        case Fields():
            return "\n".join(_fields(part))
        case Figure():
            file = f"{stem}-figure-{len(figures) + 1}.png"
            figures[file] = part.png
            return (
                "\\begin{figure}[!htbp]\n\\centering\n"
                f"\\includegraphics[width={part.inches:.2f}in]{{{file}}}\n"
                f"\\caption{{{_text(part.caption)}}}\n\\end{{figure}}"
            )


def _column(share: float, numeric: bool = False, indented: bool = False) -> str:
    ragged = r"\raggedleft" if numeric else r"\raggedright"
    if indented:
        ragged += r"\leftskip=1em"
    return rf">{{{ragged}\arraybackslash}}p{{\dimexpr{share - 0.0005:.4f}\linewidth-2\tabcolsep}}"


def _table(table: Table) -> Iterator[str]:
    yield r"{\footnotesize\setlength{\tabcolsep}{4pt}"
    for position, panel in enumerate(panels(table)):
        if position:
            yield r"\addtocounter{table}{-1}"
        yield from _panel(panel, f"{table.caption} (continued)" if position else table.caption)
    yield rf"{_text(table.note)}\par}}"


def _panel(panel: Panel, caption: str) -> Iterator[str]:
    kinds = "".join(_column(each.share, each.numeric, each.indented) for each in panel.columns)
    names = " & ".join(_text(Strong(name)) for name in panel.header)
    head = [r"\toprule", rf"{names} \\", r"\midrule"]
    yield rf"\begin{{longtable}}{{{kinds}}}"
    yield rf"\caption{{{_text(caption)}}} \\"
    yield from [*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
    for position, row in enumerate(panel.rows):
        end = r" \\*" if panel.keeps_with_next(position) else r" \\"
        if panel.is_title(row):
            title = _text(Strong(row[0]))
            yield rf"\multicolumn{{{len(panel.header)}}}{{{_column(1)}}}{{{title}}}{end}"
        else:
            yield " & ".join(map(_text, row)) + end
    yield r"\end{longtable}"


def _fields(fields: Fields) -> Iterator[str]:
    yield rf"{{\footnotesize\begin{{tabular}}{{{_column(0.3)}{_column(0.7)}}}\toprule"
    for name, value in fields.rows:
        yield rf"{_text(Strong(name))} & {_text(value)} \\{'' if value else '[8mm]'}"
    yield r"\bottomrule\end{tabular}\par}"
