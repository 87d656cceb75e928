"""Where pipes meet or turn, found so that it does not matter how they are split into features.

A vertex with two edges is a joint. Any other, a loose end above all, marks a site; the arms of a
site are the pipes that cross a small circle around it, whether they end there or pass by.
"""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.common import Array, firsts
from pipeline_lib.network.edges import TOUCH, Edges
from pipeline_lib.network.point_grid import close_pairs, clusters, same_places
from pipeline_lib.parallel import by_batch, by_rows, together


@dataclass(frozen=True)
class Junctions:
    """Junctions and their arms. The arms are in order of junction."""

    point: Array
    ways: Array
    """How many directions lead away; pipes drawn on top of each other count once."""
    turn: Array
    """Degrees by which a two-way junction turns."""
    first_arm: Array
    arm_segment: Array
    arm_fraction: Array

    def over_arms(self, reduction: np.ufunc, by_segment: Array) -> Array:
        return reduction.reduceat(by_segment[self.arm_segment], self.first_arm)

    def arm_with_least(self, rank: Array) -> Array:
        """For each junction, the first arm of the segment with the lowest rank."""
        arms = len(self.arm_segment)
        return (
            np.minimum.reduceat(rank[self.arm_segment] * arms + np.arange(arms), self.first_arm)
            % arms
        )


def find_junctions(edges: Edges, join_distance: float, least_turn: float) -> Junctions:
    """Every site, every joint between features, and every turn of `least_turn` or more in one."""
    odd, pairs = _nodes(edges)
    (centres, radii, site, *site_arms), (joint_points, *joint_arms) = together(
        lambda: _sites(edges, odd, join_distance), lambda: _joints(edges, pairs, least_turn)
    )
    free = (
        _outside(joint_points, centres, radii) if len(centres) else np.ones(len(joint_points), bool)
    )
    joint = np.repeat(len(centres) + np.arange(free.sum()), 2)
    arms = (np.r_[s, j[free].ravel()] for s, j in zip(site_arms, joint_arms, strict=True))
    return _gather(np.r_[centres, joint_points[free]], np.r_[site, joint], *arms)


def _nodes(edges: Edges) -> tuple[Array, Array]:
    """The vertices that are no joints, and the two ends at each joint, numbered `a` then `b`."""
    ends = np.concatenate([edges.a, edges.b])
    node = same_places(by_rows(lambda end: np.round((end + (0.3 + 0.3j) * TOUCH) / TOUCH), ends))
    is_joint = np.bincount(node) == 2
    last = np.empty(len(is_joint), int)
    last[node] = np.arange(len(node))
    return ends[last[~is_joint]], np.c_[firsts(node)[is_joint], last[is_joint]]


def _sites(edges: Edges, points: Array, join_distance: float) -> list[Array]:
    """The centre and radius of a circle around each cluster of points, and then their arms."""
    reach = join_distance + TOUCH
    site = clusters(points, reach)
    count = site.max(initial=-1) + 1
    centres, radii = np.zeros(count, complex), np.zeros(count)
    np.add.at(centres, site, points)
    centres /= np.bincount(site, minlength=count)
    np.maximum.at(radii, site, np.abs(points - centres[site]))
    radii += reach
    near = edges.near(centres, radii.max(initial=0))

    def arms(rows: slice) -> tuple[Array, ...]:
        """Site, segment, fraction and outward heading of each crossing, and if it leads back."""
        site, edge = (each[rows] for each in near)
        a, b = edges.a[edge] - centres[site], edges.b[edge] - centres[site]
        share = np.clip((-a / (b - a)).real, 0, 1)
        radius = radii[site]
        enters = np.abs(a + share * (b - a)) < radius
        back, pair = np.nonzero([enters & (np.abs(end) >= radius) for end in (b, a)])
        edge, heading = edge[pair], np.where(back, (a - b)[pair], (b - a)[pair])
        return site[pair], edges.segment[edge], edges.fraction(edge, share[pair]), heading, back

    *found, back = by_batch(arms, len(near[0]))
    order = np.r_[np.flatnonzero(back == 0), np.flatnonzero(back)]
    return [centres, radii, *(each[order] for each in found)]


def _joints(edges: Edges, pairs: Array, least_turn: float) -> list[Array]:
    """The joints that may hold a fitting, with segment, fraction and heading of both arms."""

    def of_rows(rows: slice) -> tuple[Array, ...]:
        back = pairs[rows] >= len(edges.a)
        edge = pairs[rows] - back * len(edges.a)
        segment, along = edges.segment[edge], edges.b[edge] - edges.a[edge]
        heading = np.where(back, -along, along)
        wanted = (segment[:, 0] != segment[:, 1]) | (_turn(*heading.T) >= least_turn)
        fraction = np.where(back[wanted], edges.end[edge[wanted]], edges.start[edge[wanted]])
        point = np.where(back[wanted, 0], edges.b[edge[wanted, 0]], edges.a[edge[wanted, 0]])
        return point, segment[wanted], fraction, heading[wanted]

    return by_batch(of_rows, len(pairs))


def _outside(points: Array, centres: Array, radii: Array) -> Array:
    """Which points are not in the circle whose centre is nearest."""
    centre, point, distance = close_pairs(centres, points, radii.max())
    least = np.full(len(points), np.inf)
    np.minimum.at(least, point, distance)
    inside = (distance == least[point]) & (distance < radii[centre])
    return np.bincount(point[inside], minlength=len(points)) == 0


def _gather(
    points: Array, junction: Array, segment: Array, fraction: Array, heading: Array
) -> Junctions:
    direction = junction * 360 + by_rows(_whole_degrees, heading)
    order = np.argsort(direction, kind="stable")
    first = np.flatnonzero(np.diff(junction[order], prepend=-1))
    last = first + np.diff(first, append=len(order)) - 1
    ways = np.add.reduceat((np.diff(direction[order], prepend=-1) != 0).astype(int), first)
    turn = by_rows(_turn, heading[order[first]], heading[order[last]])
    return Junctions(
        points[junction[order[first]]], ways, turn, first, segment[order], fraction[order]
    )


def _whole_degrees(heading: Array) -> Array:
    return np.round(np.angle(heading, deg=True)).astype(int) % 360


def _turn(one_way: Array, other_way: Array) -> Array:
    return np.round(np.abs(np.angle(-one_way / other_way, deg=True)), 2)
