"""A column of geometry, kept as it is stored. Decoding a million shapes takes seconds."""

import json
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyproj import CRS

from pipeline_lib.common import Array


@dataclass(frozen=True)
class Shapes:
    wkb: pa.Array
    """Null for a row with no place."""
    crs: CRS | None

    @classmethod
    def read(cls, file: Path) -> "Shapes":
        """Of a GeoParquet file; all null if it is plain Parquet."""
        with pq.ParquetFile(file) as stored:
            if "geometry" not in stored.schema_arrow.names:
                return cls(pa.nulls(stored.metadata.num_rows, pa.large_binary()), None)
            wkb = stored.read(["geometry"])[0].cast(pa.large_binary()).combine_chunks()
            crs = json.loads(stored.schema_arrow.metadata[b"geo"])["columns"]["geometry"]["crs"]
        return cls(wkb, crs and CRS.from_json_dict(crs))

    def __len__(self) -> int:
        return len(self.wkb)

    @property
    def drawn(self) -> Array:
        return self.wkb.is_valid().to_numpy(zero_copy_only=False) & (self.crs is not None)

    def take(self, rows: Array | slice) -> "Shapes":
        chosen = self.wkb[rows] if isinstance(rows, slice) else self.wkb.take(np.asarray(rows))
        return Shapes(chosen, self.crs)

    def decoded(self) -> gpd.GeoSeries:
        return gpd.GeoSeries(
            shapely.from_wkb(self.wkb.to_numpy(zero_copy_only=False)), crs=self.crs
        )
