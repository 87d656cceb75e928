"""Shut-offs: the pipe between valves that a repair must empty, and who loses supply with it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.network.supply.search import Search, components
from pipeline_lib.parallel import together


@dataclass(frozen=True)
class Supply:
    """A network as a graph."""

    links: pd.DataFrame
    """Nodes `a` and `b`, `segment` (-1 for a pump), `start`, `end`, and loads as for `nodes`."""
    valves: pd.DataFrame
    """Nodes `a` and `b`, `id` and `closed`."""
    nodes: pd.DataFrame
    """`customers`, `critical` and `is_source`."""


class Shutoffs:
    """Arrays are by shut-off, unless they are named for something else."""

    def __init__(self, supply: Supply) -> None:
        links, nodes = supply.links, supply.nodes
        self.of_node = components(len(nodes), links["a"].to_numpy(), links["b"].to_numpy())
        self.of_link = self.of_node[links["a"]]
        self.count = int(self.of_node.max()) + 1
        sides = self.of_node[supply.valves[["a", "b"]].to_numpy(int).T]
        self.valve_divides = (sides[0] != sides[1]) & ~supply.valves["closed"].to_numpy(bool)
        self.valve_sides = sides[:, self.valve_divides]
        sources = self.of_node[nodes["is_source"]]

        def total(name: str) -> Array:
            on_links = np.bincount(self.of_link, links[name], self.count)
            return on_links + np.bincount(self.of_node, nodes[name], self.count)

        self.search, self.part, self.customers, self.critical = together(
            lambda: Search.of(self.count, self.valve_sides[0], self.valve_sides[1], sources),
            lambda: components(self.count, *self.valve_sides),
            lambda: total("customers"),
            lambda: total("critical"),
        )

    def lost(self, load: Array) -> Array:
        """Where no known source feeds a part, any shut-off in it may feed all the rest."""
        whole_part = np.bincount(self.part, load)[self.part]
        return np.where(self.search.fed, self.search.lost(load), whole_part).round(6)


def without_false_branches(supply: Supply, is_branch: Array) -> tuple[Supply, Array]:
    """A branch's valve that has a way round it sits on a main, whose branch is not drawn."""
    if not is_branch.any():
        return supply, is_branch
    valves = supply.valves
    others = pd.concat([supply.links, valves[~is_branch]])
    part = components(len(supply.nodes), others["a"].to_numpy(), others["b"].to_numpy())
    false = is_branch & (part[valves["a"]] == part[valves["b"]])
    through = valves.loc[false, ["a", "b"]].assign(segment=-1)
    links = pd.concat([supply.links, through], ignore_index=True).fillna(0)
    return Supply(links, valves[~false].reset_index(drop=True), supply.nodes), false
