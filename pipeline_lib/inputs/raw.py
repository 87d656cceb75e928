"""A file's cells, before any of them has been given a meaning."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from pyproj import CRS

from pipeline_lib.common import Array
from pipeline_lib.config.inputs import Reading, Source
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.kinds import KINDS, PLACE_COLUMNS, Kind, fields_of
from pipeline_lib.inputs.spelling import squash, suggest
from pipeline_lib.parallel import in_parallel

MAX_COLUMNS = 2000
# Real tables pack some tenfold. One that packs far better is a single value repeated.
_MOST_PACKING, _ANY_PACKING_BELOW = 200, 100_000_000


@dataclass(frozen=True)
class Request:
    """Which input is wanted, and what the config says about it."""

    kind: str
    source: Source
    reading: Reading = field(default_factory=Reading)
    position: int | None = None
    """Which source it is, where the input is a list of them."""

    @property
    def layer(self) -> str | None:
        layer = self.source.layer
        return layer[0] if isinstance(layer, list) else layer

    def with_layer(self, layer: str | None) -> "Request":
        return replace(self, source=self.source.model_copy(update={"layer": layer}))

    @property
    def record(self) -> Kind:
        return KINDS[self.kind]

    def setting(self, key: str) -> str:
        position = "" if self.position is None else f".{self.position}"
        return f"inputs.{self.kind}{position}.{key}"

    def headers(self, kinds: Iterable[str] = KINDS) -> set[str]:
        """Squashed names that mark a row as the header."""
        fields = [field for kind in kinds for field in fields_of(kind).values()]
        usual = [name for field in fields for name in (field.name, *field.names)]
        mapped = filter(None, self.source.columns.values())
        return {squash(name) for name in (*PLACE_COLUMNS, *usual, *mapped, *self.source.keep)}

    def check_size(self, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
        most_rows = self.reading.max_rows * (10 if self.record.is_series else 1)
        if size > self.reading.max_file_gb * 1e9:
            raise PipespanError(
                f"it holds {size / 1e9:.3g} GB, over the limit of {self.reading.max_file_gb:g}. "
                "Split it, or raise reading.max_file_gb."
            )
        if rows > most_rows:
            raise PipespanError(
                f"it has {rows:,} rows, over the limit of {most_rows:,}. "
                "Split it, or raise reading.max_rows."
            )
        if columns > MAX_COLUMNS:
            raise PipespanError(
                f"it has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. "
                "Export only the columns that are needed, with one record to a row."
            )

    def check_packing(self, size: int, packed: int) -> None:
        self.check_size(size=size)
        if size > max(_ANY_PACKING_BELOW, _MOST_PACKING * packed):
            raise PipespanError(
                f"it unpacks to {size / 1e6:,.0f} MB or more, over the limit of {_MOST_PACKING} "
                "times its own size. Look in it for an enormous cell, and give the table as CSV."
            )

    def choose_layer(self, names: list[str], likely: list[str]) -> str:
        """The stated layer or sheet, else the only one that can be meant."""
        stated = self.layer
        named = [name for name in names if squash(name) == squash(stated or self.kind)]
        if stated in names:
            return stated
        if stated and len(named) != 1:
            raise PipespanError(
                f"it has no layer or sheet {stated} ({self.setting('layer')}). "
                + suggest(stated, names)
            )
        for choices in (named, names, likely):
            if len(choices) == 1:
                return choices[0]
        if not names:
            raise PipespanError("it holds no table. Export it again.")
        raise PipespanError(
            f"it has several layers or sheets. Set {self.setting('layer')} to one, or to a list. "
            + suggest(self.kind, names)
        )


@dataclass
class RawTable:
    cells: pd.DataFrame
    rows: Array
    """Each row's number, as a spreadsheet or a GIS shows it."""
    shapes: Array | None = None
    crs: CRS | None = None
    units: dict[str, str] = field(default_factory=dict)
    """The units row, by column."""
    delimiter: str | None = None
    garbled: Array | None = None
    """Rows with more cells than the header, whose values may have slipped sideways."""
    notices: list[tuple[int | None, str, str]] = field(default_factory=list)
    """The row if there is one, the problem, and the action."""
    layer: str | None = None
    layers: list[str] = field(default_factory=list)
    """Where the file has several layers or sheets: this one, and all of them."""
    plain_lines: pa.Array | None = None
    """Lines that need no decoding, as well-known binary. Their rows are null in `shapes`."""

    def decoded(self) -> "RawTable":
        """With every shape in `shapes`."""
        if self.plain_lines is None or self.shapes is None:
            return self
        lines = shapely.from_wkb(self.plain_lines.to_numpy(zero_copy_only=False), "ignore")
        shapes = np.where(shapely.is_missing(lines), self.shapes, lines)
        return replace(self, shapes=shapes, plain_lines=None)

    def take(self, chosen: Array) -> "RawTable":
        if chosen.all():
            return self
        columns = in_parallel(lambda name: self.cells[name].array[chosen], self.cells)
        cells = dict(zip(self.cells, columns, strict=True))
        return replace(
            self,
            cells=pd.DataFrame(cells, pd.RangeIndex(chosen.sum()), copy=False),
            rows=self.rows[chosen],
            shapes=None if self.shapes is None else self.shapes[chosen],
            garbled=None if self.garbled is None else self.garbled[chosen],
            plain_lines=None if self.plain_lines is None else self.plain_lines.filter(chosen),
        )


def unique_names(headers: Iterable[str]) -> list[str]:
    """Headers on one line, with a number after any that is blank or repeated."""
    seen: Counter[str] = Counter()
    names = []
    for position, header in enumerate(headers, 1):
        name = " ".join(header.replace("\0", " ").split()) or f"column {position}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return names
