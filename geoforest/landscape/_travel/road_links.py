"""Roads where the grid cannot hold them: through the cells that barriers close.

Those cells stay closed, so nothing can leak through them. Instead each point of the road is tied to an open cell on
its own bank, and the cells of successive points are linked. A road along a river thus stays a road, and only a road
that really passes from bank to bank links the two. Geometry is in cell coordinates.
"""

from typing import NamedTuple

import numpy as np
import shapely

from geoforest.landscape._travel.barriers import HAIR, Barriers
from geoforest.landscape._travel.dijkstra import FLAT_KMH

_SPACING_CELLS = 0.5
_DRAWING_ERROR_M = 3
"""A road that overshoots a line by less than this has not crossed it."""


class Links(NamedTuple):
    """Steps between flat cell indices, each both ways, in order of `start`."""

    start: np.ndarray
    end: np.ndarray
    hours: np.ndarray


NO_LINKS = Links(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def road_links(
    roads: np.ndarray,
    kmh: np.ndarray,
    barriers: Barriers,
    is_open: np.ndarray,
    passable: np.ndarray,
    cell_m: np.ndarray,
) -> Links:
    """`passable` is the cells that a road may use. A way with 0 `kmh` is a footbridge, and no help on dry land."""
    near = barriers.within(roads, 1.5)
    xy, road = shapely.get_coordinates(shapely.segmentize(roads[near], _SPACING_CELLS), return_index=True)
    usable = np.asarray(((xy >= 0) & (xy < is_open.shape[::-1])).all(axis=1))
    usable[usable] = passable[tuple(xy[usable].astype(int).T[::-1])]
    first = np.flatnonzero((road[:-1] == road[1:]) & usable[:-1] & usable[1:])
    if not len(first):
        return NO_LINKS
    # A bridge is often a way of its own, so points that coincide are one node.
    ends = np.r_[xy[first], xy[first + 1]]
    _, sample, node = np.unique(np.round(ends / HAIR), axis=0, return_index=True, return_inverse=True)
    nodes, (one, other), speed = ends[sample], node.reshape(2, -1), kmh[near][road[first]]

    column, row = nodes.astype(int).T
    anchor, closed = np.where(is_open[row, column], row * is_open.shape[1] + column, -1), ~is_open[row, column]
    dry = np.flatnonzero(closed)[~barriers.wet(nodes[closed], _DRAWING_ERROR_M / cell_m.mean())]
    anchor[dry] = barriers.next_open(nodes[dry], is_open)
    adrift = (anchor[one] < 0) | (anchor[other] < 0)
    crosses = barriers.blocks(nodes[one], nodes[other])
    # Two open cells that meet only at a corner between closed ones need a link too.
    pinched = ~is_open[row[one], column[other]] & ~is_open[row[other], column[one]]
    keep = adrift | crosses | ((speed > 0) & (closed[one] | closed[other] | pinched))
    one, other, speed = one[keep], other[keep], np.where(speed > 0, speed, FLAT_KMH)[keep]
    km = np.hypot(*((nodes[one] - nodes[other]) * cell_m).T) / 1000

    spans = spans_between(one, other, km, speed, anchor >= 0)
    start, end = anchor[spans[:, :2].astype(int)].T
    apart_km = (
        np.hypot(*(np.subtract(*(np.divmod(cell, is_open.shape[1]) for cell in (start, end))).T * cell_m[::-1]).T)
        / 1000
    )
    hours = spans[:, 3] * np.maximum(1, apart_km / np.maximum(spans[:, 2], 1e-12))  # at least from centre to centre
    return both_ways(start, end, hours)


def both_ways(start: np.ndarray, end: np.ndarray, hours: np.ndarray) -> Links:
    return merged(Links(start, end, hours), Links(end, start, hours))


def merged(*links: Links) -> Links:
    start, end, hours = (np.concatenate(column) for column in zip(*links, strict=True))
    order = np.flatnonzero(start != end)
    order = order[np.argsort(start[order], kind="stable")]
    return Links(start[order], end[order], hours[order])


def spans_between(
    one: np.ndarray, other: np.ndarray, km: np.ndarray, speed: np.ndarray, anchored: np.ndarray
) -> np.ndarray:
    """From pieces of way between nodes to rows of two anchored nodes, and the km and hours from one to the other."""
    adrift = ~anchored[one] | ~anchored[other]
    direct = np.column_stack([one, other, km, km / speed])[~adrift]
    return np.vstack([direct, *_through_water(one[adrift], other[adrift], km[adrift], speed[adrift], anchored)])


def _through_water(
    one: np.ndarray, other: np.ndarray, km: np.ndarray, speed: np.ndarray, anchored: np.ndarray
) -> list[np.ndarray]:
    """Rows of two anchored nodes, and the km and hours of the road between them through nodes that are not."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    size, inner = (len(anchored),) * 2, ~anchored[one] & ~anchored[other]
    piece_of = connected_components(
        csr_array((np.ones(inner.sum()), (one[inner], other[inner])), size), directed=False
    )[1]
    piece = piece_of[np.where(anchored[one], other, one)]
    order = np.lexsort((-speed, piece))
    spans = []
    for edges in np.split(order, np.flatnonzero(np.diff(piece[order])) + 1):
        members, local = np.unique(np.r_[one[edges], other[edges]], return_inverse=True)
        banks = np.flatnonzero(anchored[members])
        if len(banks) > 1:
            pairs, fastest = np.unique(np.sort(local.reshape(2, -1), axis=0), axis=1, return_index=True)
            costs = [
                dijkstra(csr_array((cost[edges][fastest] + 1e-15, tuple(pairs)), (len(members),) * 2), False, banks)[
                    :, banks
                ]
                for cost in (km, km / speed)
            ]
            both = np.triu_indices(len(banks), 1)
            spans.append(
                np.column_stack([members[banks[both[0]]], members[banks[both[1]]], costs[0][both], costs[1][both]])
            )
    return spans
