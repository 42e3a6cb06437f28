"""A block: a range of one cell's trials in a Parquet file, with a row for each trial.

In memory a block is a dict of arrays. One of shape [trial] is a plain column, and one of shape
[trial, k] a column of lists. A log holds a structured array for each kept trial, and None for the
others. Arrow arrays are built from raw buffers, because any other way imports pandas.
"""

import re
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from dosefind.files.writing import replacing
from dosefind.terms.reasons import LABELS

FORMAT = 1
FORMAT_KEY = b"dosefind.format"
LOGS = ("patient_log", "decision_log")
Columns = dict[str, NDArray[Any]]

_BLOCK_KEY = b"dosefind.block"
_LAYOUT_KEY = b"dosefind.layout"
_NAME = re.compile(r"(\d+)-(\d+)(?:-kept(\d+))?\.parquet")


class DamagedBlock(Exception):
    """The file is missing, cut short, corrupt, or not the block that its path names."""


class Block(NamedTuple):
    """Trials `start` to `stop − 1` of the cell with this key. Those below `kept` have logs."""

    key: str
    start: int
    stop: int
    kept: int = 0

    @property
    def name(self) -> str:
        kept = f"-kept{self.kept}" if self.kept else ""
        return f"{self.key}/{self.start}-{self.stop}{kept}.parquet"

    def path(self, results: Path) -> Path:
        return results / "blocks" / self.name


def stored(results: Path, key: str) -> list[Block]:
    """The blocks of a cell that have a file, sound or not."""
    folder = results / "blocks" / key
    names = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
    found = [match for name in names if (match := _NAME.fullmatch(name))]
    return [Block(key, *(int(number or 0) for number in match.groups())) for match in found]


def is_sound(results: Path, block: Block) -> bool:
    """A quick check of the footer. `read` also checks every page."""
    try:
        with block.path(results).open("rb") as file:
            return _describes(pq.read_metadata(file), block)
    except Exception:
        return False


def write(results: Path, block: Block, columns: Columns) -> None:
    arrays = {name: _to_arrow(name, values) for name, values in columns.items()}
    metadata = {FORMAT_KEY: str(FORMAT), _BLOCK_KEY: block.name, _LAYOUT_KEY: _layout(columns)}
    fields = [pa.field(name, array.type, nullable=False) for name, array in arrays.items()]
    table = pa.Table.from_arrays(list(arrays.values()), schema=pa.schema(fields, metadata))
    encoded = pa.BufferOutputStream()
    pq.write_table(
        table,
        encoded,
        compression="lz4",  # zstd would save a third of the space, and cost more than a cheap trial
        use_dictionary=["stop_reason"],
        write_statistics=False,
        write_batch_size=16_384,
        write_page_checksum=True,
    )
    with replacing(block.path(results)) as draft:
        draft.write_bytes(encoded.getvalue())


def read(results: Path, block: Block) -> Columns:
    try:
        encoded = pa.BufferReader(block.path(results).read_bytes())
        parquet = pq.ParquetFile(encoded, page_checksum_verification=True)
        table = parquet.read(use_threads=False)
        if not _describes(parquet.metadata, block) or len(table) != block.stop - block.start:
            raise ValueError("it is another block")
        columns = {n: _from_arrow(n, _whole(table[n])) for n in table.column_names}
        if parquet.metadata.metadata.get(_LAYOUT_KEY) != _layout(columns):
            raise ValueError("its footer is corrupt")
        return columns
    except Exception as error:  # a flipped bit in a header can raise anything
        raise DamagedBlock(f"{block.path(results)}: {error}") from error


def records(fields: Columns) -> NDArray[Any]:
    """One trial's log."""
    dtype = [(name, values.dtype) for name, values in fields.items()]
    return np.asarray(np.rec.fromarrays(list(fields.values()), dtype=dtype))


def _layout(columns: Columns) -> bytes:
    """A checksum of the names and shapes, since Parquet's own cover the pages alone."""
    parts = [(n, v[0].dtype.names if n in LOGS else v.shape) for n, v in columns.items()]
    return b"%08x" % zlib.crc32(repr(parts).encode())


def _whole(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _describes(footer: Any, block: Block) -> bool:
    metadata = footer.metadata or {}
    found = footer.num_rows, metadata.get(FORMAT_KEY), metadata.get(_BLOCK_KEY)
    return found == (block.stop - block.start, str(FORMAT).encode(), block.name.encode())


def _to_arrow(name: str, values: NDArray[Any]) -> Any:
    if name in LOGS:
        logs = [log for log in values if log is not None]
        rows, ends = np.concatenate(logs), np.full(len(values) + 1, sum(map(len, logs)), np.int32)
        ends[: len(logs) + 1] = np.cumsum([0, *map(len, logs)])
        fields = list(rows.dtype.names or ())
        struct = pa.StructArray.from_arrays([_to_arrow(f, rows[f]) for f in fields], names=fields)
        return pa.ListArray.from_arrays(_to_arrow("", ends), struct)
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    flat = pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, [None, buffer])
    if name in LABELS:
        ends = np.cumsum([0, *map(len, LABELS[name])], dtype=np.int32)
        buffers = [None, pa.py_buffer(ends), pa.py_buffer("".join(LABELS[name]).encode())]
        labels = pa.Array.from_buffers(pa.string(), len(LABELS[name]), buffers)
        return pa.DictionaryArray.from_arrays(flat, labels)
    if values.ndim == 1:
        return flat
    element = pa.field("element", flat.type, nullable=False)
    return pa.FixedSizeListArray.from_arrays(flat, type=pa.list_(element, values.shape[1]))


def _from_arrow(name: str, array: Any) -> NDArray[Any]:
    if name in LOGS:
        fields = [field.name for field in array.values.type]
        rows = records({f: _from_arrow(f, array.values.field(f)) for f in fields})
        ends, logs = array.offsets.to_numpy(), np.full(len(array), None)
        for trial in np.flatnonzero(np.diff(ends)):
            logs[trial] = rows[ends[trial] : ends[trial + 1]]
        return logs
    if name in LABELS:
        codes = [LABELS[name].index(label) for label in array.dictionary.to_pylist()]
        return np.asarray(np.array(codes, np.intc)[array.indices.to_numpy()])
    if pa.types.is_fixed_size_list(array.type):
        return np.asarray(array.flatten().to_numpy().reshape(len(array), -1))
    return np.asarray(array.to_numpy())
