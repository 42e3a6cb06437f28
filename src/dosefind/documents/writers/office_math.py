"""LaTeX to Word's own equations (Office Math, ECMA-376 part 1, section 22.1), through MathML."""

import unicodedata
from collections.abc import Sequence
from xml.etree.ElementTree import Element, fromstring
from xml.sax.saxutils import escape, quoteattr

from dosefind.documents.writers.mathml import mathml

_LARGE = set("∑∏∫⋃⋂")
_RELATIONS = set("=<>≤≥≈∝∼,;")
_CLOSING = {"(": ")", "[": "]", "{": "}", "⌊": "⌋", "⌈": "⌉", "|": "|"}
_ACCENTS = {"^": "\u0302", "¯": "\u0305", "―": "\u0305", "~": "\u0303", "˙": "\u0307"}
_SCRIPTS = {
    "msub": ("sub",),
    "msup": ("sup",),
    "msubsup": ("sub", "sup"),
    "munder": ("sub",),
    "mover": ("sup",),
    "munderover": ("sub", "sup"),
}
_NAMESPACE = "http://schemas.openxmlformats.org/officeDocument/2006/math"


def office_math(latex: str) -> str:
    """The XML of a displayed equation."""
    root = fromstring(mathml(latex))
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
    return f'<m:oMathPara xmlns:m="{_NAMESPACE}">{_tag("oMath", _row(list(root)))}</m:oMathPara>'


def _tag(name: str, *content: str) -> str:
    return f"<m:{name}>{''.join(content)}</m:{name}>"


def _value(name: str, value: str) -> str:
    return f"<m:{name} m:val={quoteattr(value)}/>"


def _run(text: str, properties: str = "") -> str:
    styled = _tag("rPr", properties) if properties else ""
    return _tag("r", styled, f'<m:t xml:space="preserve">{escape(text)}</m:t>')


def _symbol(node: Element) -> str:
    return (node.text or "") if node.tag in ("mo", "mi") else ""


def _base(node: Element) -> Element:
    return node[0] if node.tag in _SCRIPTS else node


def _row(nodes: Sequence[Element]) -> str:
    """MathML lists brackets and sums beside what they govern, and Word nests it inside them."""
    made, position = [], 0
    while position < len(nodes):
        node, rest = nodes[position], nodes[position + 1 :]
        if (end := _closed_at(node, rest)) is not None:
            inside = _brackets(_symbol(node), _symbol(_base(rest[end])), _row(rest[:end]))
            made.append(_scripted(rest[end], inside) if rest[end].tag in _SCRIPTS else inside)
            position += end + 2
        elif _symbol(_base(node)) in _LARGE:
            end = _term_length(rest)
            made.append(_large_operator(node, _row(rest[:end])))
            position += end + 1
        elif node.get("form") == "prefix" and rest:  # a bracket with no partner, as of cases
            made.append(_brackets(_symbol(node), "", _row(rest)))
            break
        else:
            made.append(_node(node))
            position += 1
    return "".join(made)


def _closed_at(opening: Element, rest: Sequence[Element]) -> int | None:
    left = _symbol(opening)
    if opening.get("form") == "prefix" and rest and rest[-1].get("form") == "postfix":
        return len(rest) - 1
    if left not in _CLOSING:
        return None
    depth = 0
    for position, node in enumerate(rest):
        if _symbol(_base(node)) == _CLOSING[left]:
            if depth == 0:
                return position
            depth -= 1
        elif _symbol(node) == left:
            depth += 1
    return None


def _term_length(nodes: Sequence[Element]) -> int:
    """How many of these nodes a sum or product before them governs."""
    position = 0
    while position < len(nodes):
        node = nodes[position]
        if position and _symbol(node) in {*_RELATIONS, "+", "−"}:
            break
        end = _closed_at(node, nodes[position + 1 :])
        position += 1 if end is None else end + 2
    return position


def _brackets(left: str, right: str, inside: str) -> str:
    ends = _tag("dPr", _value("begChr", left), _value("endChr", right))
    return _tag("d", ends, _tag("e", inside))


def _large_operator(node: Element, operand: str) -> str:
    limits = dict(zip(_SCRIPTS.get(node.tag, ()), map(_node, node[1:]), strict=True))
    hidden = [_value(f"{name}Hide", "1") for name in ("sub", "sup") if name not in limits]
    sign = _symbol(_base(node))
    place = _value("limLoc", "subSup" if sign == "∫" else "undOvr")
    properties = _tag("naryPr", _value("chr", sign), place, *hidden)
    scripts = [_tag(name, limits.get(name, "")) for name in ("sub", "sup")]
    return _tag("nary", properties, *scripts, _tag("e", operand))


def _scripted(node: Element, base: str) -> str:
    names = _SCRIPTS[node.tag]
    if node.tag == "mover" and _symbol(node[1]) in _ACCENTS:
        accent = _tag("accPr", _value("chr", _ACCENTS[_symbol(node[1])]))
        return _tag("acc", accent, _tag("e", base))
    if node.tag in ("munder", "mover", "munderover"):
        for name, script in zip(names, node[1:], strict=True):
            kind = "limLow" if name == "sub" else "limUpp"
            base = _tag(kind, _tag("e", base), _tag("lim", _node(script)))
        return base
    scripts = [_tag(name, _node(script)) for name, script in zip(names, node[1:], strict=True)]
    return _tag("s" + "".join(name.title() for name in names), _tag("e", base), *scripts)


def _node(node: Element) -> str:
    text = node.text or ""
    match node.tag:
        case "mtext":
            return _run(text, _tag("nor"))
        case "mi" | "mo" if len(text) > 1 and text.isalpha():
            return _run(text, _tag("nor"))
        case "mi" if node.get("mathvariant") == "normal":
            return _run(text, _value("sty", "p"))
        case "mo" if text and unicodedata.category(text[0]) == "Cf":  # invisible, as in f⁡(x)
            return ""
        case "mi" | "mo" if text in (*_CLOSING, *_CLOSING.values()):  # it has no partner
            return _run(text, _tag("nor"))
        case "mi" | "mn" | "mo":
            return _run(text)
        case "mspace":
            return _space(node.get("width", ""))
        case "mfrac":
            bar = "noBar" if node.get("linethickness") == "0" else "bar"
            parts = _tag("num", _node(node[0])), _tag("den", _node(node[1]))
            return _tag("f", _tag("fPr", _value("type", bar)), *parts)
        case "msqrt":
            hidden = _tag("radPr", _value("degHide", "1"))
            return _tag("rad", hidden, _tag("deg"), _tag("e", _row(list(node))))
        case "mroot":
            return _tag("rad", _tag("deg", _node(node[1])), _tag("e", _node(node[0])))
        case "mtable":
            columns = max(map(len, node))
            rows = [
                [_row(list(cell)) for cell in row] + [""] * (columns - len(row)) for row in node
            ]
            return _tag("m", *(_tag("mr", *(_tag("e", cell) for cell in row)) for row in rows))
        case scripted if scripted in _SCRIPTS:
            return _scripted(node, _node(node[0]))
        case _:
            return _row(list(node))


def _space(width: str) -> str:
    if not width.endswith("em") or width.startswith("-"):
        return ""
    ems = float(width.removesuffix("em"))
    return _run("\u2003" * round(ems) or "\u2009", _tag("nor"))
