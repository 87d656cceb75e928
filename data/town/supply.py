"""How the town is supplied: its sources, valves, customers and hydraulic model."""

import numpy as np
import pandas as pd

from data.town import land
from data.town.records import Random, numbered
from data.town.streets import coordinates, points_along
from pipeline_lib.network.point_grid import clusters
from pipeline_lib.network.supply.search import components

HEAD = 59.0
"""Metres above the river, at each source."""
DEMAND = 0.5
"""Cubic metres a day for each customer."""
# Demand in each four hours of the day, against the mean.
PATTERN = "0.3 1.1 1.4 1.1 1.4 0.7"


def sources(pipes: pd.DataFrame, random: Random) -> pd.DataFrame:
    """One for every 700 pipes, at a corner on a feeder main."""
    feeders = pipes[pipes["feeder"] & ~pipes["trunk"]]
    corners = feeders["a"].drop_duplicates().sample(len(pipes) // 700 + 1, random_state=random)
    return numbered(pd.DataFrame(coordinates(corners.to_numpy(), random, 0)), "S")


def valves(pipes: pd.DataFrame, random: Random) -> pd.DataFrame:
    """Near a corner, and scarcer in the old town."""
    active = pipes[pipes["status"] == "active"]
    chance = np.where(active["install_date"] < 1935, 0.3, 0.48)
    end, pipe = np.nonzero(random.random((2, len(active))) < chance)
    points = points_along(active.iloc[pipe], np.where(end, 0.96, 0.04))
    return numbered(pd.DataFrame(coordinates(points, random, 0.1)), "G")


def customers(pipes: pd.DataFrame, random: Random) -> pd.DataFrame:
    """The connections of each street, and a few hospitals and schools."""
    streets = pipes[(pipes["status"] == "active") & ~pipes["trunk"]]
    dense = np.where(streets["install_date"] < 1935, 0.09, 0.04)
    table = pd.DataFrame(
        {"pipe_id": streets["id"], "count": random.poisson(dense * streets["length"])}
    )
    critical = table.sample(len(pipes) // 250, random_state=random).assign(count=1, critical="yes")
    return pd.concat([table[table["count"] > 0], critical])


def hydraulic_model(pipes: pd.DataFrame, fed_at: pd.DataFrame, served: pd.DataFrame) -> str:
    """The gravity zone over a day. Its newer pipes lack the layer's ids, and join by place."""
    pipes = pipes[(pipes["status"] == "active") & ~pipes["trunk"]]
    springs = fed_at["x"].to_numpy() + 1j * fed_at["y"].to_numpy() - land.CENTRE
    points = np.r_[pipes["a"], pipes["b"], springs]
    node = clusters(points, 1)
    place = points[np.unique(node, return_index=True)[1]]
    a, b, reservoirs = np.split(node, [len(pipes), 2 * len(pipes)])
    count = pipes["id"].map(served.groupby("pipe_id")["count"].sum()).fillna(0)
    demand = np.bincount(np.r_[a, b], np.tile(count, 2) * DEMAND / 2, len(place))
    part = components(len(place), a, b)
    fed = np.flatnonzero(np.isin(part, part[reservoirs]))
    name = pipes["id"].mask(pipes["install_date"] > 2005, "new" + pipes["id"].str[:0:-1])
    links = list(pipes.assign(name=name, first=a, second=b)[np.isin(a, fed)].itertuples())
    height = land.height(place)

    def xy(point: complex) -> str:
        return f"{(point + land.CENTRE).real:.2f} {(point + land.CENTRE).imag:.2f}"

    sections = {
        "TITLE": ["A synthetic town made by pipespan's generator. No real network."],
        "JUNCTIONS": [f"N{n} {height[n]:.1f} {demand[n]:g}" for n in fed if n not in reservoirs],
        "RESERVOIRS": [f"N{n} {HEAD:g}" for n in reservoirs],
        "PIPES": [
            f"{p.name} N{p.first} N{p.second} {p.length:.1f} {p.diameter:g} 120" for p in links
        ],
        "PATTERNS": [f"1 {PATTERN}"],
        "TIMES": ["DURATION 24", "PATTERN TIMESTEP 4"],
        "OPTIONS": ["UNITS CMD"],
        "COORDINATES": [f"N{n} {xy(place[n])}" for n in fed],
        "VERTICES": [f"{p.name} {xy(p.bend)}" for p in links],
        "END": [],
    }
    return (
        "\n".join(line for key, lines in sections.items() for line in (f"[{key}]", *lines)) + "\n"
    )
