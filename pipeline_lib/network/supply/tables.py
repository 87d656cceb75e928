"""The published account of the shut-offs: a table of them, and columns for the segments."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.common import Array, least_of_each
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.network.piece_geometry import gathered_lines
from pipeline_lib.network.supply.assets import Placer
from pipeline_lib.network.supply.isolation import Shutoffs, Supply
from pipeline_lib.parallel import together
from pipeline_lib.shapes import Shapes

# A shut-off with less pipe than this [m] is the gap between a valve and its junction.
_SLIVER = 0.001
_MOST_NAMED_PARTS = 20


def describe_shutoffs(
    supply: Supply, placer: Placer, lines: Shapes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The segments' new columns, and the table `shutoffs`."""
    segments, log, shutoffs = placer.segments, placer.log, Shutoffs(supply)
    runs = _runs(supply.links, shutoffs.of_link, segments["length_m"].to_numpy())
    segment, shutoff, length = (
        runs[name].to_numpy() for name in ("segment", "shutoff", "length_m")
    )
    # Numbered by the pipes in them, so that the order of the rows does not count.
    kept = pd.unique(shutoff[np.argsort(placer.rank[segment], kind="stable")])
    row = np.full(shutoffs.count, -1)
    row[kept] = np.arange(len(kept))
    metres = np.bincount(shutoff, length, shutoffs.count)
    fed, lost = shutoffs.search.fed, shutoffs.lost(shutoffs.customers)
    usual = float(np.average(lost[fed], weights=metres[fed])) if metres[fed].any() else np.nan
    lost = np.where(fed, lost, np.fmax(lost, round(usual, 6)))
    critical = shutoffs.lost(shutoffs.critical)
    sides = shutoffs.valve_sides.ravel()
    columns, names, drawn = together(
        lambda: _by_segment(runs, len(segments), lost, critical, fed, row + 1),
        lambda: _joined(supply.valves["id"][shutoffs.valve_divides], row[sides], len(kept)),
        lambda: gathered_lines(runs, row[shutoff], len(kept), lines, placer.edges),
    )
    undrawn = columns["cut_off"].isna() & (segments["status"] != "not_assessed")
    columns.loc[undrawn, "cut_off"] = round(usual, 6)
    log.add(
        "pipes",
        segments.loc[undrawn, ["file", "row"]],
        problem="no line to find its valves by",
        action=f"cut_off is the network's mean, {usual:.3g}",
    )
    table = pd.DataFrame(
        {
            "shutoff_id": row[kept] + 1,
            "length_m": metres[kept],
            "n_valves": np.bincount(sides, minlength=shutoffs.count)[kept],
            "valves": names,
            "customers": shutoffs.customers[kept].round(6),
            "cut_off": lost[kept],
            "cut_off_critical": critical[kept],
            "fed": fed[kept],
        }
    )
    if len(dry := runs[~fed[shutoff]]):
        dry = dry.assign(id=segments["id"].array.take(dry["segment"].to_numpy()))
        _log_unfed(shutoffs, dry.sort_values("id"), usual, log)
    return columns, drawn.beside(table)


def _by_segment(
    runs: pd.DataFrame, count: int, lost: Array, critical: Array, fed: Array, number: Array
) -> pd.DataFrame:
    """Means by length, and the shut-off of the longest run; missing where there is no run."""
    segment, shutoff, length = (
        runs[name].to_numpy() for name in ("segment", "shutoff", "length_m")
    )
    whole = np.bincount(segment, length, count)
    absent = whole == 0

    def mean(values: Array) -> Array:
        weighted = np.bincount(segment, values[shutoff] * length, count)
        return (weighted / np.where(absent, np.nan, whole)).round(6)

    longest, own = (
        least_of_each(segment, -length.round(3), -np.arange(len(runs))),
        np.zeros(count, int),
    )
    own[segment[longest]] = number[shutoff[longest]]
    return pd.DataFrame(
        {
            "cut_off": mean(lost),
            "cut_off_critical": mean(critical),
            "fed": pd.arrays.BooleanArray(mean(fed) == 1, absent),
            "shutoff_id": pd.arrays.IntegerArray(own, absent.copy()),
        }
    )


def _joined(names: pd.Series, row: Array, count: int) -> pd.api.extensions.ExtensionArray:
    """The sorted names in each of `count` rows. `row` has each name's first, then its second."""
    by_name = np.argsort(names.array, kind="stable")
    sides = row.reshape(2, -1)[:, by_name]
    row, place = np.divmod(
        np.sort((sides * len(names) + np.arange(len(names)))[sides >= 0]), len(names) or 1
    )
    listed = (
        pa.chunked_array(pa.array(names.array, pa.large_string()))
        .combine_chunks()
        .take(by_name[place])
    )
    lists = pa.LargeListArray.from_arrays(np.searchsorted(row, np.arange(count + 1)), listed)
    return pd.array(pc.binary_join(lists, pa.scalar(",", pa.large_string())), "str")


def _runs(links: pd.DataFrame, shutoff: Array, length_m: Array) -> pd.DataFrame:
    """The stretches of each segment that lie in one shut-off, in order."""
    segment, start, end = (links[name].to_numpy() for name in ("segment", "start", "end"))
    first = np.flatnonzero(
        np.r_[True, (segment[1:] != segment[:-1]) | (shutoff[1:] != shutoff[:-1])]
    )
    segment, start, end = segment[first], start[first], np.maximum.reduceat(end, first)
    length = length_m[segment] * (end - start)
    runs = {
        "segment": segment,
        "shutoff": shutoff[first],
        "start": start,
        "end": end,
        "length_m": length,
    }
    kept = (segment >= 0) & ((length >= _SLIVER) | (end - start > 0.1))
    return pd.DataFrame({name: values[kept] for name, values in runs.items()}, copy=False)


def _log_unfed(shutoffs: Shutoffs, dry: pd.DataFrame, usual: float, log: IssueLog) -> None:
    parts = dry.groupby(shutoffs.part[dry["shutoff"]]).agg({"id": "first", "length_m": "sum"})
    parts["customers"] = np.bincount(shutoffs.part, shutoffs.customers)[parts.index]
    action = (
        f"cut_off is all of the part's customers, and at least the network's mean, {usual:.3g}; "
        "add its source or its missing pipe, or see fittings.join_distance"
    )
    log.add(
        "sources",
        None,
        problem=f"no source feeds {len(parts):,} parts, with {parts['length_m'].sum() / 1000:,.2f} "
        f"km of pipe and {parts['customers'].sum():,.0f} of {shutoffs.customers.sum():,.0f} "
        "customers; `fed` marks them",
        action=action,
    )
    largest = parts.round(1).sort_values(["customers", "length_m", "id"], ascending=False)
    for name, metres, customers in largest.head(_MOST_NAMED_PARTS).to_numpy():
        value = f"pipe {name}: {metres:,.0f} m, {customers:,.0f} customers"
        log.add("sources", None, value=value, problem="a part that no source feeds", action=action)
