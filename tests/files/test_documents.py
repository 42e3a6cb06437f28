import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from dosefind.files.documents import read_document
from dosefind.terms.errors import InputError

STUDY = "name: étude\ntrial:\n  doses:\n    - 10\n    - 20\n  limits: {dlt: 0.2}\n"
DATA = {"name": "étude", "trial": {"doses": [10, 20], "limits": {"dlt": 0.2}}}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("documents") / "study.yaml"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_document(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            STUDY.encode(e)
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        STUDY.replace("\n", "\r\n"),
        STUDY.replace("\n", "\r"),
        STUDY.replace("  ", "\t"),
        STUDY.replace("    ", "\t"),
        STUDY.replace(": ", ":\t"),
        STUDY.replace(" ", "\u00a0"),
        "# комментарий\n".encode("cp1251") + STUDY.encode("cp1252"),
        json.dumps(DATA, indent="\t"),
        json.dumps(DATA, separators=(",", ":")),
    ],
)
def test_every_way_of_saving_gives_the_same_data(read, content):
    assert read(content).data == DATA


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *[("1e-3", 0.001), ("010", 10), (".5", 0.5), ("−2", -2), ("TRUE", True), ("~", None)],
        *[(text, text) for text in ("no", "on", "2026-03-04", "20%", "1:30", "1_000")],
        *[("'1'", "1"), ("!!str 1", "1"), ('"\\ud83d\\ude00"', "😀")],
    ],
)
def test_scalars_follow_yaml_1_2(read, typed, value):
    found = read(f"key: {typed}").data["key"]
    assert (found, type(found)) == (value, type(value))


def test_keys_stay_as_typed(read):
    assert list(read("no: 0\n1: 0\n1.10: 0\nnull: 0").data) == ["no", "1", "1.10", "null"]


def test_lines_lead_to_the_deepest_entry_that_exists(read):
    document = read(STUDY)
    assert document.line(("trial", "doses", 1)) == 5
    assert document.line(("trial", "limits", "response")) == 6
    assert document.line(("designs",)) is None


def test_merges_yield_to_own_keys_and_aliases_are_copies(read):
    data = read("a: &a {x: 1, y: [2]}\nb: &b {x: 5, z: 6}\nc: {z: 3, <<: [*a, *b]}").data
    assert data["c"] == {"x": 1, "y": [2], "z": 3}
    assert data["c"]["y"] is not data["a"]["y"]


def test_a_guessed_code_page_is_noted(read):
    assert "Windows-1252" in read(STUDY.encode("cp1252")).notes[0]
    assert read(STUDY).notes == []


def doubling(entry):
    return "a0: &a0 {x: 1}\n" + "".join(
        f"a{i + 1}: &a{i + 1} {entry.replace('@', f'*a{i}')}\n" for i in range(25)
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\n'a': 3", "line 3: the key 'a' is repeated: it is also on line 1"),
        ("a:\n  b:\n    c: 1\n\td: 2", "line 4: tabs and spaces"),
        ('a: "C:\\Users"', "single quotes"),
        ('a: "\\UFFFFFFFF"', "single quotes"),
        ("a: [1, 2\nb: 3", "line 2: not valid YAML.*from line 1"),
        ("a: 1\n---\nb: 2", "one study"),
        ("a: *b", "define the anchor"),
        ("a: !!python/name:print x", "tag .* is not supported"),
        ("[1]: 2", "a key must be a name"),
        ("a: {<<: 3}", "merges mappings only"),
        ("[" * 5000, "nested more than 32"),
        ("a: &a [*a]", "nested more than 32"),
        ("a: &a {<<: *a}", "nested more than 32"),
        (doubling("[@, @]"), "aliases"),
        (doubling("{<<: [@, @]}"), "aliases"),
        ("#" * 2**21 + "\n", "over 2 MB"),
        ("a: 1\nname: Фаза".encode("cp1251"), "line 2: .*code page"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x01", "binary"),
        ("", "empty"),
        ("# nothing\n", "empty"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_wrong_path_is_explained(tmp_path):
    (tmp_path / "study.yaml").touch()
    with pytest.raises(InputError, match=r"did you mean study\.yaml"):
        read_document(tmp_path / "study.yml")
    with pytest.raises(InputError, match="folder"):
        read_document(tmp_path)


WORDS = st.text("abno é:#-'", max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None)
@given(VALUES)
def test_what_pyyaml_writes_is_read_back(read, value):
    assert read(yaml.safe_dump({"key": value})).data == {"key": value}


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text('a1:-[]{},&*!<?|>"\\Ux%#\t\n ', max_size=20))
def test_any_text_is_read_or_refused(read, text):
    try:
        found = read(text).data
    except InputError as error:
        found = error.problem
    assert found is not None
