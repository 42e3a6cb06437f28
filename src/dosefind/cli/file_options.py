"""The options that settle what a user's table leaves open (see `files.tables.ReadOptions`)."""

from typing import Annotated

from typer import Option

from dosefind.terms.errors import InputError

Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The file's code page, such as cp1251.")
]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="How to read 03/04/2026.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADER",
        help="The file's own header for a column, as in patient=USUBJID. May be repeated.",
    ),
]


def column_mapping(pairs: list[str] | None) -> dict[str, str] | None:
    """What the `--column` options say."""
    mapping: dict[str, str] = {}
    for pair in pairs or ():
        name, equals, header = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            problem = f"write a name and the file's header, as in patient=USUBJID, not {pair!r}"
            raise InputError("--column", "", problem)
        if mapping.setdefault(name, header) != header:
            raise InputError("--column", "", f"{name} is given twice; keep one")
    return mapping or None
