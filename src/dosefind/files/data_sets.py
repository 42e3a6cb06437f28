"""SAS and Parquet data sets, which name their columns and so have no header row to find."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MAX_CELLS = 5_000_000
PARQUET = b"PAR1"
_TRANSPORT = b"HEADER RECORD*******LIB"
_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
SAS = (_TRANSPORT, _SAS7BDAT)
"""How each kind of file begins."""
_RECORD = 80  # bytes; a transport file is made of whole records


def read_sas(path: Path, data: bytes, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    import pyreadstat

    transport = data.startswith(_TRANSPORT)
    if transport and data.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(path, "", "this holds several data sets; export the one that is meant")
    damaged = InputError(path, "", "this SAS file is damaged or cut short; export it again")
    if transport and len(data) % _RECORD:
        raise damaged
    read = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    # A transport file does not state its code page.
    for code_page in (encoding,) if encoding else (None, "WINDOWS-1252"):
        try:
            frame: pd.DataFrame = read(str(path), encoding=code_page)[0]
        except Exception as error:  # pyreadstat has no one error for a damaged file
            damaged.__cause__ = error
            continue
        if code_page != encoding:
            notes.append(f"{path}: read as Windows-1252; if names look wrong, give --encoding")
        return frame
    if encoding:
        raise InputError(path, "--encoding", f"this is not {encoding} text, or it is damaged")
    raise damaged


def read_parquet(path: Path, data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows * file.metadata.num_columns <= MAX_CELLS:
            table = file.read(use_threads=False)
            table.validate(full=True)  # or damaged text would fail only when a cell is read
            frame: pd.DataFrame = table.to_pandas(use_threads=False)
            return frame
    except Exception as error:  # Arrow's own errors, and those of the metadata that pandas adds
        raise InputError(path, "", "this Parquet file is damaged; export it again") from error
    raise InputError(path, "", f"this holds over {MAX_CELLS:,} cells; export the table by itself")
