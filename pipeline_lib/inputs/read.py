"""Read any input into a table with our columns and units."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
from pyogrio.errors import DataLayerError, DataSourceError

from pipeline_lib.config.inputs import Source
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.attributes import attributes_of
from pipeline_lib.inputs.files import datasets
from pipeline_lib.inputs.geometry import LOCAL
from pipeline_lib.inputs.kinds import KINDS
from pipeline_lib.inputs.locating import Surroundings, surroundings_of
from pipeline_lib.inputs.parts import Part, parts_of_input, requests_of
from pipeline_lib.inputs.pipes import finished_pipes, pipes_of
from pipeline_lib.inputs.raw import RawTable, Request
from pipeline_lib.inputs.records import records_of
from pipeline_lib.inputs.sheet import InputErrors, Sheet, messages_of
from pipeline_lib.inputs.spelling import listing
from pipeline_lib.inputs.table import open_sheet, our_table
from pipeline_lib.shapes import Shapes, decoded


def read_pipes(config: Config, log: IssueLog) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pipes under our names, and the user's own columns for the same rows.

    Any lines are in `geometry`, undecoded (see `shapes`). An unusable pipe has text in `problem`.
    """
    parts, errors = parts_of_input("pipes", config)
    sheets, tables = [], []
    for sheet in _sheets("pipes", parts, config, log, errors):
        try:
            tables.append(pipes_of(sheet))
            sheets.append(sheet)
        except PipespanError as error:
            errors += messages_of(error)
    if not tables and not errors:
        has_keep = any(request.source.keep for request in requests_of("pipes", config))
        where = listing(part.name for part in parts) or "inputs.pipes.path"
        errors.append(f"{where}: it has no pipes{' that `keep` lets in' * has_keep}.")
    if not errors:
        pipes = finished_pipes(_joined_pipes(tables), sheets, config.as_of)
        errors += [error for sheet in sheets for error in sheet.errors]
    if errors:
        raise InputErrors(list(dict.fromkeys(errors)))
    attributes = attributes_of(sheets, log)
    # Arrow would keep the memory of the raw cells, which NumPy cannot use.
    pa.default_memory_pool().release_unused()
    return pipes, attributes


def read_input(kind: str, config: Config, log: IssueLog, *, crs: Any = None) -> pd.DataFrame:
    """The usable records of all of an input's files; empty if the input is absent.

    They are a GeoDataFrame, in `crs` if that is given, when any of them has a place.
    """
    parts, errors = parts_of_input(kind, config)
    near = _surroundings(config) if parts and KINDS[kind].places else None
    tables = []
    for sheet in _sheets(kind, parts, config, log, errors):
        try:
            tables.append(records_of(sheet, near, config.as_of))
        except PipespanError as error:
            errors += messages_of(error)
    if errors:
        raise InputErrors(list(dict.fromkeys(errors)))
    return _joined(tables, crs) if tables else _no_records(kind)


def read_all(config: Config, log: IssueLog) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each input that can be read, by kind, and all that stops the others."""
    tables: dict[str, pd.DataFrame] = {}
    errors: list[str] = []
    for kind in [kind for kind, source in config.inputs if source and kind in KINDS]:
        try:
            if kind == "pipes":
                tables[kind] = read_pipes(config, log)[0]
            else:
                crs = Shapes.of(tables["pipes"]).crs if "pipes" in tables else None
                tables[kind] = read_input(kind, config, log, crs=crs)
        except PipespanError as error:
            errors += messages_of(error)
    return tables, errors


def _sheets(
    kind: str, parts: list[Part], config: Config, log: IssueLog, errors: list[str]
) -> Iterator[Sheet]:
    """Each part that has rows. Once the caller is done with one, its errors join `errors`."""
    for request in [] if errors else requests_of(kind, config):
        for entry in [e for e in request.source.path if not datasets(Source(path=[e]))]:
            log.add(
                kind, None, value=Path(entry).name, problem="no file found", action="nothing read"
            )
    seen = set()
    for part in parts:
        try:
            sheet = open_sheet(part.path, part.name, part.request, log)
        except PipespanError as error:
            errors += messages_of(error)
            continue
        if (key := (part.path, sheet.raw.layer, part.request.position)) in seen:
            setting = part.request.setting("layer")
            sheet.fail(f"{setting} leads to one table twice. Give this file a source of its own.")
        elif len(sheet):
            yield sheet
        else:
            sheet.notice("the file has no records to use", "nothing read")
        seen.add(key)
        errors += sheet.errors


def _surroundings(config: Config) -> Surroundings | None:
    try:
        return surroundings_of(config)
    except (PipespanError, DataLayerError, DataSourceError):
        return None  # reading the pipes reports this


def _no_records(kind: str) -> pd.DataFrame:
    nothing = RawTable(pd.DataFrame(), np.zeros(0, int))
    return our_table(Sheet("", nothing, Request(kind, Source(path=[""])), IssueLog()))


def _joined_pipes(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if len(tables) == 1:
        return tables[0]
    pipes = _joined([decoded(table) for table in tables], None)
    return Shapes.of(pipes).beside(pd.DataFrame(pipes))


def _joined(tables: list[pd.DataFrame], crs: Any) -> pd.DataFrame:
    placed = [table for table in tables if isinstance(table, gpd.GeoDataFrame)]
    if not placed:
        return pd.concat(tables, ignore_index=True)
    if len({table.crs == LOCAL for table in placed}) > 1:
        raise PipespanError(
            f"{listing(table['file'].iloc[0] for table in placed if len(table))}: a site grid "
            "(crs: local) cannot be joined to a map. Give each of them its true crs."
        )
    crs = crs or placed[0].crs
    return pd.concat(
        [
            table.to_crs(crs)
            if isinstance(table, gpd.GeoDataFrame)
            else gpd.GeoDataFrame(table, geometry=[None] * len(table), crs=crs)
            for table in tables
        ],
        ignore_index=True,
    )
