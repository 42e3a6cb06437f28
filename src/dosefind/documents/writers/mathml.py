"""An equation's LaTeX as MathML, which a browser shows and from which Word's equations are made."""

import re

from latex2mathml.converter import convert

_FUNCTION_THEN_LETTER = re.compile(
    r"(?<!<msub>)(?<!<msup>)(?<!<munder>)(?<!<msubsup>)(<m[io]>[A-Za-z]{2,}</m[io]>)(?=<m(?:i|sub)>)"
)


def mathml(latex: str) -> str:
    """What latex2mathml makes, mended where that would differ from LaTeX."""
    latex = re.sub(r"\\arg(?![a-z])", r"\\operatorname{arg}", latex)
    latex = re.sub(r"\\mathrm\{([A-Za-z]{2,})\}", r"\\operatorname{\1}", latex)
    made = convert(latex, display="block").replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")
    made = re.sub(r"(?<=<mtext>).*?(?=</mtext>)", lambda text: _words(text[0]), made)
    return _FUNCTION_THEN_LETTER.sub(r'\1<mspace width="0.167em" />', made)


def _words(text: str) -> str:
    unescaped = re.sub(r"\\([%&#_$])", r"\1", text)
    return re.sub("&(?!#x)", "&amp;", unescaped).replace("<", "&lt;")
