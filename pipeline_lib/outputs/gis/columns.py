"""Column types and names that every GIS program reads."""

from itertools import accumulate, pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline_lib.inputs.spelling import LONGEST_NAME, safe_name

INT32_LIMIT = 2**31 - 1


def portable(table: pa.Table) -> pa.Table:
    """`table` with 0/1 for flags, 32-bit integers, UTC times and NULL for infinity."""
    return pa.table({name: _portable(table[name]) for name in table.column_names})


class Tiles:
    """A Parquet file's row groups, portable and without geometry. All have the same types."""

    def __init__(self, file: Path) -> None:
        self._file = file
        with pq.ParquetFile(file) as stored:
            fields = [field for field in stored.schema_arrow if field.name != "geometry"]
            self.names = [field.name for field in fields]
            # Their portable types depend on all of their values.
            whole = [field.name for field in fields if _goes_by_value(field.type)]
            self._whole = {name: _portable(stored.read([name])[name]) for name in whole}
            sizes = [stored.metadata.row_group(n).num_rows for n in range(stored.num_row_groups)]
        self.rows = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]

    def read(self, number: int) -> pa.Table:
        with pq.ParquetFile(self._file) as stored:
            others = [name for name in self.names if name not in self._whole]
            tile = stored.read_row_group(number, others, use_threads=False)
        columns = {name: column[self.rows[number]] for name, column in self._whole.items()}
        columns |= {name: _portable(tile[name]) for name in others}
        return pa.table({name: columns[name] for name in self.names})


def _goes_by_value(kind: pa.DataType) -> bool:
    return any(
        test(kind) for test in (pa.types.is_integer, pa.types.is_timestamp, pa.types.is_dictionary)
    )


def safe_names(names: list[str], taken: list[str]) -> dict[str, str]:
    """For each name one that ArcGIS supports, and that no other column has in any case."""
    used, safe = {name.casefold() for name in taken}, {}
    for name in names:
        new, count = safe_name(name), 1
        while new != name and new.casefold() in used:
            count += 1
            new = f"{safe_name(name)[: LONGEST_NAME - 5]}_{count}"
        used.add(new.casefold())
        safe[name] = new
    return safe


def _portable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _portable(column.cast(kind.value_type))
    if pa.types.is_boolean(kind):
        return column.cast(pa.int32())
    if pa.types.is_integer(kind):
        return _narrow(column)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        column = column.cast(pa.float64())
        finite = pc.is_finite(column)
        return column if pc.all(finite).as_py() else pc.if_else(finite, column, None)
    if pa.types.is_timestamp(kind):
        return _day_or_utc(column)
    if pa.types.is_date(kind):
        return column.cast(pa.date32())
    return _text(column)


def _narrow(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Larger numbers are asset numbers and the like, which older ArcGIS keeps only as text."""
    ends = pc.min_max(column).as_py().values()
    return column.cast(pa.int32() if all(abs(end or 0) <= INT32_LIMIT for end in ends) else "str")


def _day_or_utc(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A plain day stays a day: as a time, it would show as the day before in the Americas."""
    times = column.cast(pa.timestamp("ms"), safe=False)
    days = times.cast(pa.date32())
    if column.type.tz is None and days.cast(times.type).equals(times):
        return days
    return times.cast(pa.timestamp("ms", "UTC"))


def _text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        return column.cast(pa.large_string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, raw bytes
        cells = [None if cell is None else str(cell) for cell in column.to_pylist()]
        return pa.chunked_array([cells], pa.large_string())
