"""Store tables as Parquet and CSV, and read them back."""

import csv
import re
from collections.abc import Mapping
from math import isnan
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dosefind.files.writing import replacing
from dosefind.pipeline.blocks import FORMAT_KEY

FORMAT = 1
_FORMULA = re.compile(r"^(?![+-]?[0-9]+(?:\.[0-9]+)?\Z)\s*[=+\-@]")  # but not a plain number
_ROWS_AT_ONCE = 5000


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame], known: tuple[str, ...]) -> None:
    """Write these tables, and remove those of the `known` ones that the study no longer has."""
    for name in set(known) - set(tables):
        for kind in ("parquet", "csv"):
            (folder / f"{name}.{kind}").unlink(missing_ok=True)
    for name, frame in tables.items():
        table = _with_fixed_types(pa.Table.from_pandas(frame, preserve_index=False))
        with replacing(folder / f"{name}.parquet") as draft, draft.open("wb") as file:
            pq.write_table(table.replace_schema_metadata({FORMAT_KEY: str(FORMAT)}), file)
        _write_csv(folder / f"{name}.csv", frame)


def _with_fixed_types(table: pa.Table) -> pa.Table:
    """pandas 2 and 3 hand over text differently, and pandas 2 gives text with no values no type."""
    fields = []
    for field in table.schema:
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        is_text = pa.types.is_string(kind) or pa.types.is_null(kind)
        fields.append(pa.field(field.name, pa.large_string() if is_text else kind))
    return table.cast(pa.schema(fields))


def _write_csv(path: Path, frame: pd.DataFrame) -> None:
    """pandas is slow to round the numbers."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(frame.columns)
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            rows = frame.iloc[start : start + _ROWS_AT_ONCE]
            writer.writerows(zip(*(_fields(rows[name]) for name in rows), strict=True))


def _fields(column: pd.Series) -> list[object]:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    values = column.tolist()
    if column.dtype.kind == "f":
        return ["" if isnan(value) else f"{value:.10g}" for value in values]
    if column.dtype.kind == "O":
        safe = {text: _FORMULA.sub(r"'\g<0>", text) for text in column.dropna().unique()}
        return [safe.get(text) for text in values]
    return values


def read_table(folder: Path, name: str) -> pd.DataFrame:
    with (folder / f"{name}.parquet").open("rb") as file:
        frame: pd.DataFrame = pq.ParquetFile(file).read().to_pandas()
    return frame
