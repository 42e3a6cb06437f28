"""`make test-clang` runs this on a core that clang built. `make test` does not collect it."""

import os
import runpy
from pathlib import Path

from dosefind import core

hashes_with = runpy.run_path(str(Path(__file__).with_name("test_instruction_sets.py")))[
    "hashes_with"
]


def test_clang_built_this_core():
    assert b"clang version" in Path(core.processor.__file__).read_bytes()


def test_every_path_gives_the_tables_of_the_gcc_build():
    expected = hashes_with("portable", python=os.environ["DOSEFIND_GCC"])
    for path in core.INSTRUCTION_SETS:
        assert hashes_with(path) == expected
