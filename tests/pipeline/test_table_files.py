"""The CSV files of tables, against pandas' own writer."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dosefind.pipeline.table_files import write_tables


def test_a_csv_file_is_what_pandas_writes_but_for_formulas(tmp_path):
    numbers = [1 / 3, -0.0, 1e-300, 12345678901.0, np.nan, np.inf]
    texts = ["a,b", 'say "é"', "two\nlines", " =1", None, "1-2"]
    frame = pd.DataFrame({"text": texts * 1000, "x": numbers * 1000, "none": None})
    frame = frame.assign(row=range(6000), odd=frame.index % 2 == 1)
    write_tables(tmp_path, {"full": frame, "empty": frame[:0]}, ())
    expected = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    assert (tmp_path / "full.csv").read_bytes() == expected.replace(" =1", "' =1").encode()
    assert (tmp_path / "empty.csv").read_text() == "text,x,none,row,odd\n"


def test_text_has_one_parquet_type_however_pandas_holds_it(tmp_path):
    kinds = ["object", "str", "string[python]", "string[pyarrow]", "category"]
    frame = pd.DataFrame({kind: pd.Series(["-1", "b"], dtype=kind) for kind in kinds})
    frame = frame.assign(none=None, number=[1, 2])
    write_tables(tmp_path, {"full": frame, "empty": frame[:0]}, ())
    for name in ("full", "empty"):
        types = pq.read_schema(tmp_path / f"{name}.parquet").types
        assert types == [pa.large_string()] * 6 + [pa.int64()]
    assert (tmp_path / "full.csv").read_text().splitlines()[1] == "-1,-1,-1,-1,-1,,1"
