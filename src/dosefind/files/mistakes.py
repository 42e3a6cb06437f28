"""What is wrong with some settings, and where, in the user's words and not pydantic's."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from dosefind.files.documents import Location
from dosefind.settings.fields import KeyProblem, suggest

EXPECTED = {
    "missing": "is missing; add it",
    "model_type": "expected a section of keys and values",
    "model_attributes_type": "expected a section of keys and values",
    "dict_type": "expected a section of names, each followed by a colon",
    "list_type": "expected a list in square brackets, such as [0.1, 0.2]",
    "float_parsing": "expected a number, with a point for decimals",
    "float_type": "expected a number",
    "int_parsing": "expected a whole number",
    "int_type": "expected a whole number",
    "int_from_float": "expected a whole number",
}


def explain(error: ValueError, data: Any) -> tuple[Location, str]:
    """The first mistake. Where a value fits no form of a setting, use the form it came nearest."""
    if not isinstance(error, ValidationError):
        return tuple(error.key.split(".")) if isinstance(error, KeyProblem) else (), str(error)
    found = [(_locate(detail, data), detail) for detail in error.errors()]
    first = found[0][0]
    location, detail = max(
        (item for item in found if item[0][: len(first)] == first),
        key=lambda item: (len(item[0]), not item[1]["type"].endswith(("_type", "_parsing"))),
    )
    kind, context, given = detail["type"], detail.get("ctx", {}), detail["input"]
    if kind == "value_error":
        return location, str(context["error"])
    if kind == "literal_error" and isinstance(given, str):
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return location, f"{given!r} is not allowed here; {suggest(given, choices)}"
    problem = EXPECTED.get(kind) or detail["msg"].replace("Input should", "must").replace(
        " after validation", ""
    )
    shown = "nothing" if given is None else repr(given)[:60]
    return location, problem + ("" if isinstance(given, dict | list) else f", but got {shown}")


def _locate(detail: ErrorDetails, data: Any) -> Location:
    """The keys of the error's path that are the user's, without pydantic's names for forms."""
    location: list[str | int] = []
    for part in detail["loc"]:
        if data is None and not location:
            return detail["loc"]
        if (isinstance(data, Mapping) and part in data) or (
            isinstance(data, list) and part in range(len(data))
        ):
            location.append(part)
            data = data[part]  # type: ignore[index]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        location.append(cause.key)
    return (*location, detail["loc"][-1]) if detail["type"] == "missing" else tuple(location)
