"""From the lines, valves, sources, customers and hydraulic model to one graph."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.geometry import metric_crs
from pipeline_lib.network.edges import Edges
from pipeline_lib.network.hydraulics.joining import JoinedModel
from pipeline_lib.network.hydraulics.model import KIND
from pipeline_lib.network.supply.assets import Placer
from pipeline_lib.network.supply.graph import build_graph, drawn_nodes, named_nodes
from pipeline_lib.network.supply.isolation import Supply, without_false_branches
from pipeline_lib.shapes import Shapes


def build_supply(
    placer: Placer, layers: Mapping[str, pd.DataFrame], model: JoinedModel | None, config: Config
) -> Supply:
    """`layers` holds `valves`, and may hold `sources` and `customers`."""
    edges, count, reach = placer.edges, len(placer.segments), config.supply.snap_distance
    valves, (node, joins), sources, customers = placer.log.together(
        lambda log: _valves(layers["valves"], model, placer.logging_to(log), reach),
        lambda _: _nodes(model, placer, config.fittings.join_distance),
        lambda log: _sources(layers, model, placer.logging_to(log), reach),
        lambda log: _customers(layers, model, placer.logging_to(log), config),
    )
    customers = customers[["edge", "share", "along", "customers", "critical"]]
    spread, customers = customers[customers["along"] >= 0], customers[customers["along"] < 0]
    taps = pd.concat([sources[["edge", "share"]], customers[["edge", "share"]]])
    links, sides, tapped = build_graph(edges, node, joins, valves, taps)
    links["segment"] = links["segment"].where(links["segment"] < count, -1)
    size = max(links["a"].max(), links["b"].max()) + 1
    nodes = pd.DataFrame({"is_source": np.bincount(tapped[: len(sources)], minlength=size) > 0})
    for name in ("customers", "critical"):
        of_segment = np.bincount(spread["along"], spread[name].astype(float), count + 1)
        links[name] = of_segment[links["segment"]] * (links["end"] - links["start"])
        nodes[name] = np.bincount(tapped[len(sources) :], customers[name].astype(float), size)
    closed = valves["closed"].astype("boolean").to_numpy(bool, na_value=False)
    table = pd.DataFrame({"a": sides[0], "b": sides[1], "id": valves["id"], "closed": closed})
    is_branch = (valves["type"] == "branch").to_numpy(bool) & ~closed
    supply, false = without_false_branches(Supply(links, table, nodes), is_branch)
    placer.log.add(
        "valves",
        valves[false],
        column="type",
        problem="a branch's valve that lies on a ring of pipe",
        action="set aside; draw its branch, or give it the type main",
    )
    return supply


def placer_of(
    segments: pd.DataFrame, lines: Shapes, model: JoinedModel | None, log: IssueLog
) -> Placer:
    """On the pipes in service. After them come the model's open pumps and valves, as joins."""
    used = lines.where((segments["status"] != "not_assessed").to_numpy())
    if not used.drawn.any():
        raise PipespanError("inputs.valves needs pipes with lines. Give the lines, or remove it.")
    if model is not None and model.crs is not None and not model.is_layer:
        others = model.links.loc[~model.links["is_pipe"] & ~model.links["closed"], "line"]
        others = gpd.GeoSeries(others.dropna().to_numpy(), crs=model.crs).to_crs(lines.crs)
        used = Shapes.joined([used.wkb, Shapes.encoded(others.to_numpy(), None).wkb], lines.crs)
    metric = metric_crs(lines)
    return Placer(segments, Edges.along(used, metric), metric, log)


def _nodes(model: JoinedModel | None, placer: Placer, reach: float) -> tuple[Array, pd.DataFrame]:
    if model is not None and model.is_layer:
        segment = model.joined.set_index("link")["segment"]
        return named_nodes(placer.edges, model.links.assign(segment=segment))
    rank = np.r_[placer.rank, len(placer.rank) + np.arange(placer.edges.segment[-1] + 1)]
    return drawn_nodes(placer.edges, rank, reach)


def _valves(
    records: pd.DataFrame, model: JoinedModel | None, placer: Placer, reach: float
) -> pd.DataFrame:
    valves = placer.valves(records, reach)
    valves["id"] = valves["id"].fillna("row " + valves["row"][valves["id"].isna()].astype("str"))
    if model is None:
        return valves
    return pd.concat([valves, _closed_in_model(model, placer)], ignore_index=True)


def _closed_in_model(model: JoinedModel, placer: Placer) -> pd.DataFrame:
    """A segment that is a closed pipe of the model is shut at its middle."""
    pairs = model.joined.join(model.links[["id", "closed"]], on="link")
    shut = pairs["closed"] & (pairs["by"] != "place") & placer.has_edges[pairs["segment"]]
    return placer.middles(pairs.loc[shut, "segment"].to_numpy()).assign(
        id=pairs.loc[shut, "id"].to_numpy(), closed=True
    )


def _model_taps(
    model: JoinedModel, nodes: pd.DataFrame, placer: Placer, reach: float
) -> pd.DataFrame:
    """At a node's place; without one, in the middle of a segment that is one of its pipes."""
    ends = model.links[model.links["is_pipe"]].melt("id", ["first", "second"], ignore_index=False)
    pairs = model.joined.join(ends["value"], on="link")
    pairs = pairs.assign(pipe_id=placer.segments["id"].array.take(pairs["segment"].to_numpy()))
    pipe_id = pairs.sort_values("pipe_id").groupby("value")["pipe_id"].first().reindex(nodes.index)
    records = nodes.assign(file="node " + nodes.index, row=pd.NA, pipe_id=pipe_id.astype("str"))
    if model.crs is not None:
        records["pipe_id"] = records["pipe_id"].where(records["point"].isna() | model.is_layer)
        records = gpd.GeoDataFrame(records, geometry=records["point"].to_numpy(), crs=model.crs)
    return placer.taps(KIND, records, reach)


def _sources(
    layers: Mapping[str, pd.DataFrame], model: JoinedModel | None, placer: Placer, reach: float
) -> pd.DataFrame:
    sources = pd.DataFrame()
    if "sources" in layers:
        sources = placer.taps("sources", layers["sources"], reach)
    elif model is not None:
        sources = _model_taps(model, model.nodes.loc[_inlets(model)], placer, reach)
    if sources.empty:
        raise PipespanError(
            f"No source lies within {reach:g} m of a pipe, so nobody is supplied and inputs.valves "
            "cannot be used. Give the tanks, wells and intakes as inputs.sources, or raise "
            "supply.snap_distance."
        )
    return sources


def _inlets(model: JoinedModel) -> list[str]:
    """The nodes where water enters the pipes: a tank's own, or the far side of its pumps."""
    links = model.links
    of_pipes = set(links.loc[links["is_pipe"], ["first", "second"]].to_numpy().ravel())
    pumps = links.loc[~links["is_pipe"] & ~links["closed"], ["first", "second"]].to_numpy()
    reached = set(model.nodes.index[model.nodes["is_source"]])
    while more := {b for a, b in pumps if a in reached - of_pipes and b not in reached}:
        reached |= more
    return sorted(reached & of_pipes)


def _customers(
    layers: Mapping[str, pd.DataFrame], model: JoinedModel | None, placer: Placer, config: Config
) -> pd.DataFrame:
    """`customers` and `critical`, at a place on an edge or else `along` a whole segment."""
    settings = config.supply
    if "customers" in layers:
        placed = placer.taps("customers", layers["customers"], settings.service_length)
        count = placed["count"].fillna(1)
        if placed["count"].notna().any():
            blank = placed[placed["count"].isna()]
            placer.log.add(
                "customers", blank, column="count", problem="no count", action="taken as 1"
            )
        if not count.sum():
            raise PipespanError(
                "inputs.customers: no customer is on a pipe. Check its pipe_id, count and crs, "
                "or raise supply.service_length."
            )
        return placed.assign(customers=count, critical=count * placed["critical"].fillna(False))
    if model is not None and (draws := model.nodes["demand"] > 0).any():
        placed = _model_taps(model, model.nodes[draws], placer, settings.service_length)
        if len(placed):
            basis = f"one for each {settings.customer_demand:g} m3 a day that the model draws"
            action = f"assumed {basis}; see supply.customer_demand"
            placer.log.add("customers", None, problem="none are given", action=action)
            return placed.assign(customers=placed["demand"] / settings.customer_demand, critical=0)
    action = f"assumed {settings.customers_per_km:g} for each km; see supply.customers_per_km"
    placer.log.add("customers", None, problem="none are given", action=action)
    drawn = np.flatnonzero(placer.has_edges)
    km = placer.segments["length_m"].to_numpy()[drawn] / 1000
    return placer.middles(drawn).assign(customers=km * settings.customers_per_km, critical=0)
