"""A look at a table whose meaning is not known yet."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import Array
from pipeline_lib.config.inputs import Source
from pipeline_lib.inputs.cells import Ambiguous, as_text, is_placeholder
from pipeline_lib.inputs.columns import PLACE_NAMES, find_header
from pipeline_lib.inputs.dates import DateStyle, parse_dates, parse_times
from pipeline_lib.inputs.formats import layers_in, read_raw
from pipeline_lib.inputs.kinds import Field
from pipeline_lib.inputs.materials import recognise
from pipeline_lib.inputs.quantities import marks_shown, parse_numbers
from pipeline_lib.inputs.raw import RawTable, Request
from pipeline_lib.inputs.words import parse_words

_SAMPLE = 5000


@dataclass(eq=False)
class Survey:
    path: Path
    layer: str | None
    raw: RawTable
    was_named: bool = False
    """Whether it was given as a further table, and does not merely lie beside the pipes."""

    @property
    def title(self) -> str:
        return self.path.name + (f", layer {self.layer}" if self.layer else "")

    @property
    def names(self) -> list[str]:
        """What may tell its kind, date or material: its layer, then its file."""
        return [self.layer, self.path.stem] if self.layer else [self.path.stem]

    @property
    def headers(self) -> list[str]:
        return list(self.raw.cells)

    @cached_property
    def dimension(self) -> int:
        """0 for points, 1 for lines, 2 for polygons, -1 without geometry."""
        if self.raw.shapes is not None and len(self.raw.shapes):
            return int(shapely.get_dimensions(self.raw.shapes).max())
        if self.wkt_header is None:
            return -1
        text = " ".join(self.sample(self.wkt_header).head(20)).upper()
        return 2 if "POLYGON" in text else 0 if "POINT" in text else 1

    @cached_property
    def wkt_header(self) -> str | None:
        found = (h for name in PLACE_NAMES["geometry"] for h in find_header(name, self.headers))
        return next(found, None)

    def counts(self, header: str) -> pd.Series:
        """How often each value occurs, the commonest first."""
        counts = as_text(self.raw.cells[header]).value_counts().sort_index()
        return counts.sort_values(ascending=False, kind="stable")

    def sample(self, header: str) -> pd.Series:
        """Cells from all through the column, without blanks and placeholders."""
        if header not in self._samples:
            cells = self.raw.cells[header].dropna()
            text = as_text(cells.iloc[:: 1 + len(cells) // _SAMPLE]).dropna()
            self._samples[header] = text[~is_placeholder(text)].reset_index(drop=True)
        return self._samples[header]

    @cached_property
    def _samples(self) -> dict[str, pd.Series]:
        return {}

    def numbers(self, header: str, field: Field) -> Array:
        """The sample's numbers that name no unit of their own."""
        parsed = parse_numbers(self.sample(header), field, self._decimal_mark)
        return parsed.values[parsed.units == ""].dropna().to_numpy()

    def readable(self, header: str, field: Field) -> float:
        """The share of the column's cells that could be values of the field."""
        text = self.sample(header)
        if text.empty:
            return 0.0
        if field.type == "material":
            found = recognise(text.value_counts().index[:300])
            return text.isin([code for code in found if found[code].candidates]).mean()
        if field.type in ("id", "text"):
            return 1.0
        try:
            return float(self._values(text, field).notna().mean())
        except Ambiguous:
            return 1.0

    def _values(self, text: pd.Series, field: Field) -> pd.Series:
        if field.is_number:
            return parse_numbers(text, field, self._decimal_mark).values
        if field.type in ("word", "flag"):
            values = parse_words(text, field).values
            return values.mask(values.astype("str") == "other")
        parsed = (parse_dates if field.type == "date" else parse_times)(text, DateStyle())
        return parsed.values[~parsed.placeholder] if not np.all(parsed.placeholder) else text[:1]

    def _decimal_mark(self, digits: pd.Series) -> str:
        return min(marks_shown(digits), default="," if self.raw.delimiter == ";" else ".")


def surveys_of(dataset: Path, was_named: bool = False) -> list[Survey]:
    """One for each layer or sheet of the file."""
    request = Request("pipes", Source(path=[str(dataset)]))
    return [
        Survey(dataset, layer, read_raw(dataset, request.with_layer(layer)).decoded(), was_named)
        for layer in layers_in(dataset, request)
    ]


def pooled(surveys: list[Survey]) -> Survey:
    """Tables with the same headers as one, so that a guess sees the codes of all of them."""
    if len(surveys) == 1:
        return surveys[0]
    parts = [pd.DataFrame({h: as_text(s.raw.cells[h]) for h in s.headers}) for s in surveys]
    cells = pd.concat(parts, ignore_index=True)
    return replace(surveys[0], raw=replace(surveys[0].raw, cells=cells))
