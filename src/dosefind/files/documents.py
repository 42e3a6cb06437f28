"""Study files: YAML or JSON, as plain data that remembers the line of each entry.

PyYAML only composes the tree of nodes. Values are built here by the rules of YAML 1.2, because
those of 1.1 surprise a statistician: `1e-3` would be text, `no` false and `010` eight.
"""

import math
import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from dosefind.files.decoding import MEGABYTE, decode, read_bytes
from dosefind.terms.errors import InputError

MAX_BYTES = 2 * MEGABYTE
TAB_WIDTHS = (4, 2, 8)
MAX_DEPTH = 32
MAX_VALUES = 100_000
"""With every alias written out."""

Location = tuple[str | int, ...]

_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, bool | float | None] = {
    spelling: value
    for word, value in {
        "": None,
        "~": None,
        "null": None,
        "true": True,
        "false": False,
        ".inf": math.inf,
        "+.inf": math.inf,
        "-.inf": -math.inf,
        ".nan": math.nan,
    }.items()
    for spelling in (word, word.title(), word.upper())
}
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|\ufffd")  # another alphabet, read as Windows-1252
_PLAIN = "plain"
_STANDARD = "tag:yaml.org,2002:"
_TYPED = {_PLAIN} | {_STANDARD + name for name in ("int", "float", "bool", "null")}
_TAGS = _TYPED | {_STANDARD + name for name in ("str", "seq", "map")}


@dataclass(frozen=True)
class Document:
    """A parsed file. `data` holds only dicts with text keys, lists and scalars."""

    path: Path
    data: Any
    lines: dict[Location, int] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list)
    """What had to be assumed in order to read the file."""

    def line(self, location: Location) -> int | None:
        """The line of the deepest part of a path of keys and list indices that is in the file."""
        prefixes = (tuple(location[:depth]) for depth in range(len(location), 0, -1))
        return next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)


def read_document(path: str | PathLike[str]) -> Document:
    """Read a YAML or JSON file."""
    path = Path(path)
    text, guessed_from = decode(path, read_bytes(path, MAX_BYTES))
    # YAML forbids tabs. Each usual width is tried, and those that make sense must agree.
    readings, errors = [], []
    for spaced in dict.fromkeys(_without_tabs(text, width) for width in TAB_WIDTHS):
        try:
            readings.append(_parse(path, spaced, guessed_from is not None))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    document = min(readings, key=lambda reading: _blanks(reading.data))
    for other in readings:
        if _blanks(other.data) == _blanks(document.data) and repr(other.data) != repr(
            document.data
        ):
            line = next(n for n, row in enumerate(text.split("\n"), 1) if re.match(" *\t", row))
            raise InputError(
                path,
                f"line {line}",
                "tabs and spaces are mixed in the indentation, so the nesting is unclear; "
                "indent with spaces only",
            )
    if guessed_from:
        document.notes.append(
            f"{path}, line {guessed_from}: not UTF-8, so read as Windows-1252; "
            "if names look wrong, save the file as UTF-8"
        )
    return document


def _without_tabs(text: str, width: int) -> str:
    return re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(width), text).replace(
        "\t", " "
    )


def _blanks(data: Any) -> int:
    """Too narrow a tab turns a section's entries into its neighbours, and leaves it blank."""
    if isinstance(data, dict | list):
        return sum(map(_blanks, data.values() if isinstance(data, dict) else data))
    return data is None


def _parse(path: Path, text: str, code_page_guessed: bool) -> Document:
    try:
        root = _Composer(path, text).get_single_node()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(path, f"line {line}", "delete the unprintable character") from None
    except InputError:
        raise
    except (ValueError, OverflowError):  # PyYAML's own, for an escape such as "\UFFFFFFFF"
        raise InputError(path, "", "a backslash escape is invalid; use single quotes") from None
    builder = _Builder(path, code_page_guessed)
    data = None if root is None else builder.build(root, ())
    if data is None:
        raise InputError(path, "", "the file is empty, apart from comments")
    return Document(path, data, builder.lines)


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    problem = error.problem or "invalid"
    if error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    remedy = "check the indentation, brackets and quotes, and the space after each colon"
    if "another document" in problem:
        remedy = "keep one study in a file"
    elif "undefined alias" in problem:
        remedy = "define the anchor (&name) above its use, or put the text in quotes"
    elif "escape" in problem:
        remedy = "put text with backslashes, such as a Windows path, in single quotes"
    elif "cannot start any token" in problem:
        fenced = text.lstrip().startswith("```")
        remedy = "remove the ``` lines around the study" if fenced else "put the text in quotes"
    line = min(error.problem_mark.line if error.problem_mark else 0, text.rstrip().count("\n"))
    return InputError(path, f"line {line + 1}", f"not valid YAML: {problem}; {remedy}")


class _Composer(yaml.BaseLoader):
    """Composes nodes within the limits, and marks the scalars that have no quotes."""

    def __init__(self, path: Path, text: str) -> None:
        super().__init__(text)
        self.path, self.depth, self.count = path, 0, 0

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is yaml.ScalarNode:
            return _PLAIN if implicit[0] else _STANDARD + "str"
        return _STANDARD + ("seq" if kind is yaml.SequenceNode else "map")

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        self.count += 1
        _check_limits(self.path, self.line + 1, self.depth, self.count)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _check_limits(path: Path, line: int, depth: int, count: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(
            path,
            f"line {line}",
            f"entries are nested more than {MAX_DEPTH} deep; look for unclosed brackets, "
            "or an alias inside its own anchor",
        )
    if count > MAX_VALUES:
        raise InputError(
            path,
            f"line {line}",
            f"the file holds more than {MAX_VALUES:,} values once its aliases are written out; "
            "split the study, or move its scenarios to a table",
        )


def _line(node: yaml.Node) -> int:
    return int(node.start_mark.line) + 1


def _scalar(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    number = text.replace("\u2212", "-")
    if _INTEGER.fullmatch(number):
        return int(number)
    return float(number) if _FLOAT.fullmatch(number) else text


class _Builder:
    """Builds plain data from nodes. Each use of an alias gets a copy of its own."""

    def __init__(self, path: Path, code_page_guessed: bool) -> None:
        self.path, self.code_page_guessed, self.count = path, code_page_guessed, 0
        self.lines: dict[Location, int] = {}

    def build(self, node: yaml.Node, location: Location) -> Any:
        self._visit(node, len(location))
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node.value) if node.tag in _TYPED else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._child(item, item, (*location, i)) for i, item in enumerate(node.value)]
        return {
            name: self._child(key, value, (*location, name))
            for name, (key, value) in self._entries(node, len(location)).items()
        }

    def _child(self, start: yaml.Node, value: yaml.Node, location: Location) -> Any:
        self.lines[location] = _line(start)
        return self.build(value, location)

    def _visit(self, node: yaml.Node, depth: int) -> None:
        self.count += 1
        _check_limits(self.path, _line(node), depth, self.count)
        if node.tag not in _TAGS:
            tag = node.tag.replace(_STANDARD, "!!")
            raise self._error(node, f"the tag {tag} is not supported; write a plain value")
        if isinstance(node, yaml.ScalarNode) and not node.value.isascii():
            # JSON escapes a character beyond U+FFFF as two halves.
            node.value = node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
            if self.code_page_guessed and _NOT_WESTERN.search(node.value):
                raise self._error(node, "this text's code page is unknown; save the file as UTF-8")

    def _entries(self, node: yaml.Node, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """A mapping's key and value nodes by name. Its own entries override merged ones."""
        own: dict[str, yaml.Node] = {}
        entries: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            self._visit(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be a name; put it in quotes")
            if key.value in own:
                raise self._error(
                    key,
                    f"the key {key.value!r} is repeated: it is also on line "
                    f"{_line(own[key.value])}; remove or rename one of them",
                )
            own[key.value] = key
            if (key.value, key.tag) != ("<<", _PLAIN):
                entries[key.value] = (key, value)
                continue
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                self._visit(source, depth + 1)
                if not isinstance(source, yaml.MappingNode):
                    raise self._error(key, "<< merges mappings only; write <<: *anchor")
                for name, entry in self._entries(source, depth + 1).items():
                    entries.setdefault(name, entry)
        return entries

    def _error(self, node: yaml.Node, problem: str) -> InputError:
        return InputError(self.path, f"line {_line(node)}", problem)
