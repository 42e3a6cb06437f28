"""Write the core's names for events, roles, actions and reasons from the lists in dosefind.terms.

With --check, only say whether the files are current.
"""

import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import ACTIONS, CODES, ROLES, of_kind

FOLDER = Path(__file__).parents[1] / "src" / "dosefind" / "core" / "trial"
HEAD = "# Written by tools/codes.py from dosefind/terms/{}.py. Edit that, and run the tool.\n"


def enum(kind: str, names: Iterable[str], suffix: str = "") -> str:
    listed = ", ".join(name.upper() + suffix for name in names)
    lines = [f"    {line.removesuffix(',')}" for line in textwrap.wrap(listed, 92)]
    return "\n".join([f"\ncdef enum{kind and ' '}{kind}:", *lines, ""])


def files() -> dict[str, str]:
    finishing = ", ".join(code.upper() for code in of_kind("finishes"))
    return {
        "events.pxi": HEAD.format("events")
        + enum("", [*EVENTS, "events"])
        + enum("Role", ROLES, "_ROLE"),
        "reasons.pxi": HEAD.format("reasons")
        + enum("Action", ACTIONS)
        + enum("Reason", CODES)
        + "\n\ncdef inline bint selects_a_dose(Reason reason) noexcept nogil:\n"
        + f"    return reason in ({finishing})\n",
    }


def main(check: bool) -> None:
    for name, text in files().items():
        if not check:
            (FOLDER / name).write_text(text)
        elif (FOLDER / name).read_text() != text:
            sys.exit(f"{name} is out of date; run python tools/codes.py")


if __name__ == "__main__":
    main("--check" in sys.argv)
