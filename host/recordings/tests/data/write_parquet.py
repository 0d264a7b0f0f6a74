"""Writes the synthetic Parquet files beside it, with pyarrow: one table in three sets of encodings."""

from decimal import Decimal
from pathlib import Path

import pyarrow as pa  # type: ignore
import pyarrow.parquet as pq  # type: ignore

ROWS = range(40)
TABLE = pa.table(
    {
        "when": pa.array([1_700_000_000_000_000_000 + 4_000_000 * row for row in ROWS], pa.timestamp("ns")),
        "word": [f'a "b", {row % 2}' for row in ROWS],
        "ecg": pa.array([None if row == 5 else row % 7 / 4 for row in ROWS], pa.float32()),
        "lead": [{"count": row * row - 99} for row in ROWS],
        "price": [Decimal(row - 3) / 100 for row in ROWS],
        "flag": [row % 3 == 0 for row in ROWS],
    }
)
DELTAS = {
    "when": "DELTA_BINARY_PACKED",
    "word": "DELTA_BYTE_ARRAY",
    "ecg": "BYTE_STREAM_SPLIT",
    "lead.count": "DELTA_BINARY_PACKED",
}
FORMS: dict[str, dict[str, object]] = {
    "snappy": {"row_group_size": 25},
    "zstd": {"use_dictionary": False, "column_encoding": DELTAS, "data_page_version": "2.0"},
    "none": {"use_dictionary": False, "use_deprecated_int96_timestamps": True},
}

for name, options in FORMS.items():
    path = Path(__file__).with_name(f"{name}.parquet")
    pq.write_table(TABLE, path, compression=name, store_schema=False, write_statistics=False, **options)
