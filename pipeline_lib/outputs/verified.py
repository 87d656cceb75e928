"""Reading published results, each file checked against run.json so that two runs never mix."""

import json
from collections.abc import Sequence
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline_lib.common import FORMAT_VERSION
from pipeline_lib.errors import PipespanError


def read_record(folder: Path) -> dict[str, Any]:
    if not (folder / "run.json").is_file():
        raise PipespanError(f"{folder} has no run.json. Name the `results` folder of a run.")
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    except ValueError:
        raise PipespanError(f"{folder / 'run.json'} is damaged. Run the workflow again.") from None
    if record["format_version"] > FORMAT_VERSION:
        raise PipespanError(f"{folder} was written by a newer pipespan. Upgrade to open it.")
    return record


def read_table(
    folder: Path,
    record: dict[str, Any],
    name: str,
    where: Sequence[tuple[str, str, Any]] | None = None,
    *,
    geometry: bool = True,
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """`where` holds Parquet filters on the rows. Of `columns`, those that it lacks are left out."""
    file = folder / name
    content = file.read_bytes() if file.is_file() else b""
    if sha256(content).hexdigest() != record["files"][name]:
        raise PipespanError(
            f"{file} is missing, or is not the file that run.json describes. If a run has just "
            "ended, load again; otherwise run the workflow again to restore it."
        )
    if file.suffix == ".csv":
        table = pd.read_csv(
            BytesIO(content), dtype=str, keep_default_na=False, na_values={"row": ""}
        )
        return table.astype({"row": "Int64"})
    read, schema = pd.read_parquet, pq.read_schema(BytesIO(content))
    if columns:
        return (
            pq.ParquetFile(pa.py_buffer(content))
            .read([c for c in columns if c in schema.names])
            .to_pandas()
        )
    if geometry and b"geo" in (schema.metadata or {}):
        import geopandas as gpd

        read = gpd.read_parquet
    return read(BytesIO(content), filters=list(where) if where else None)
