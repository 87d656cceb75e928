"""What hangs on each vertex of a graph, from one depth-first search (Hopcroft and Tarjan)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from pipeline_lib.common import Array


def components(count: int, first: Array, second: Array) -> Array:
    """Each vertex's connected part."""
    graph = coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    return connected_components(graph, directed=False)[1]


@dataclass(frozen=True)
class Search:
    """Arrays by vertex. The last vertex is a root, which is joined to every source."""

    order: Array
    """When the vertex was reached; -1 if never. Its subtree took the next `size` steps."""
    parent: Array
    size: Array
    low: Array
    """The earliest `order` that an edge from the subtree reaches, apart from the one above it."""

    @classmethod
    def of(cls, count: int, first: Array, second: Array, sources: Array) -> "Search":
        first, second = np.r_[first, np.full(len(sources), count)], np.r_[second, sources]
        graph = coo_array((np.ones(len(first), bool), (first, second)), (count + 1, count + 1))
        reached, parent = depth_first_order(graph.tocsr(), count, directed=False)
        order = np.full(count + 1, -1)
        order[reached] = np.arange(len(reached))
        here, there = np.r_[first, second], np.r_[second, first]
        upwards = np.flatnonzero(parent[here] == there)
        # Of two edges side by side, only one is the tree's.
        back = np.ones(len(here), bool)
        of_tree = np.full(count + 1, -1)
        of_tree[here[upwards]] = upwards
        back[of_tree[of_tree >= 0]] = False
        earliest = order.copy()
        np.minimum.at(earliest, here[back], order[there[back]])
        low, size, above = earliest.tolist(), [1] * (count + 1), parent.tolist()
        for vertex in reached[:0:-1].tolist():
            size[up := above[vertex]] += size[vertex]
            if low[vertex] < low[up]:
                low[up] = low[vertex]
        return cls(order, parent, np.array(size), np.array(low))

    @property
    def fed(self) -> Array:
        return self.order[:-1] >= 0

    @property
    def hangs(self) -> Array:
        """Whether the subtree has no way to a source but through the vertex's parent."""
        return self.fed & (self.low[:-1] >= self.order[self.parent[:-1].clip(0)])

    def below(self, load: Array) -> Array:
        """The load of each subtree; 0 for a vertex that was never reached."""
        in_order = np.zeros(len(self.order) + 1)
        in_order[self.order[:-1][self.fed] + 1] = load[self.fed]
        total, start = np.cumsum(in_order), self.order[:-1].clip(0)
        return np.where(self.fed, total[start + self.size[:-1]] - total[start], 0)

    def lost(self, load: Array) -> Array:
        """The load that is cut off with each vertex: its own, and all that it alone feeds."""
        hangs = self.hangs
        behind = np.bincount(self.parent[:-1][hangs], self.below(load)[hangs], len(self.order))
        return load + behind[:-1]
