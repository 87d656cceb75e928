"""The folder of tables that one stage writes and later stages read."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Snakemake's own process reads notes alone, and importing pandas would double its start-up.
if TYPE_CHECKING:
    import pandas as pd


# The GeoPackage is written a group of rows at a time.
_GROUP_ROWS = 2**17


class Folder:
    """Tables and notes by name. A table keeps its geometry, but not its index."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def has(self, name: str) -> bool:
        return (self.path / f"{name}.parquet").exists()

    def tables(self) -> list[str]:
        return sorted(file.stem for file in self.path.glob("*.parquet"))

    def columns(self, name: str) -> list[str]:
        import pyarrow.parquet as pq

        return pq.read_schema(self.path / f"{name}.parquet").names

    def write(self, name: str, table: "pd.DataFrame", shapes: Path | None = None) -> None:
        """`shapes` is a file with the same rows, whose geometry is copied without decoding it."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        from pipeline_lib.common import repeats
        from pipeline_lib.shapes import Shapes, is_undecoded

        self.path.mkdir(parents=True, exist_ok=True)
        file = self.path / f"{name}.parquet"
        # Trying a dictionary on values that do not repeat doubles the time, and saves nothing.
        repeating = [
            str(c)
            for c, kind in table.dtypes.items()
            if kind.kind != "f" and c != "geometry" and (len(table) < 10_000 or repeats(table[c]))
        ]
        options: dict[str, Any] = {"use_dictionary": repeating, "row_group_size": _GROUP_ROWS}
        # Only `explain` picks rows by their values.
        options["write_statistics"] = [c for c in ("id", "block_id", "segment") if c in table]
        if is_undecoded(table):
            own, at = Shapes.of(table), list(table).index("geometry")
            wkb, geo, table = own.wkb, own.geo_metadata(), table.drop(columns="geometry")
        elif shapes and "geometry" in (schema := pq.read_schema(shapes)).names:
            wkb, at = pq.read_table(shapes, columns=["geometry"])[0], table.shape[1]
            geo = schema.metadata[b"geo"]
        else:
            table.to_parquet(file, index=False, **options)
            return
        arrow = pa.Table.from_pandas(table, preserve_index=False).add_column(at, "geometry", wkb)
        arrow = arrow.replace_schema_metadata(arrow.schema.metadata | {b"geo": geo})
        pq.write_table(arrow, file, **options)

    def read(
        self, name: str, columns: list[str] | None = None, *, geometry: bool = False
    ) -> "pd.DataFrame":
        """The table; with `geometry`, a GeoDataFrame if it has any. Geometry is slow to load."""
        import pyarrow.parquet as pq

        with pq.ParquetFile(file := self.path / f"{name}.parquet") as opened:
            stored = opened.schema_arrow.names
            wanted = [column for column in columns or stored if column != "geometry"]
            if missing := set(wanted) - set(stored):
                raise KeyError(f"{file} has no column {min(missing)}")
            if not (geometry and "geometry" in stored):
                return opened.read(wanted).to_pandas()
        import geopandas as gpd

        return gpd.read_parquet(file, columns=[*wanted, "geometry"])

    def write_note(self, name: str, note: Any) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / f"{name}.json").write_text(json.dumps(note), encoding="utf-8")

    def read_note(self, name: str) -> Any:
        return json.loads((self.path / f"{name}.json").read_text(encoding="utf-8"))
