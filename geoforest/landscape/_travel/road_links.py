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
_NEAR_BARRIER_CELLS = 1.5
_LEAST_COST = 1e-15  # a sparse graph takes a cost of 0 for no edge


class Pieces(NamedTuple):
    """Short pieces of way, each between two nodes."""

    one: np.ndarray
    other: np.ndarray
    km: np.ndarray
    kmh: np.ndarray

    def only(self, chosen: np.ndarray) -> "Pieces":
        return Pieces(*(column[chosen] for column in self))


class Spans(NamedTuple):
    """Stretches of way between two nodes that are both tied to an open cell."""

    one: np.ndarray
    other: np.ndarray
    km: np.ndarray
    hours: np.ndarray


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
    near = barriers.within(roads, _NEAR_BARRIER_CELLS)
    xy, road = shapely.get_coordinates(shapely.segmentize(roads[near], _SPACING_CELLS), return_index=True)
    height, width = is_open.shape
    usable = np.asarray(((xy >= 0) & (xy < (width, height))).all(axis=1))
    column, row = xy[usable].astype(int).T
    usable[usable] = passable[row, column]
    starts = np.flatnonzero((road[:-1] == road[1:]) & usable[:-1] & usable[1:])
    if not len(starts):
        return NO_LINKS
    # A bridge is often a way of its own, so points that coincide are one node.
    nodes, node_of_end = distinct_points(np.concatenate([xy[starts], xy[starts + 1]]))
    one, other = node_of_end.reshape(2, -1)
    piece_kmh = kmh[near][road[starts]]

    # A node's anchor is its own cell if that is open, else the next open cell on its bank. In the water it is -1.
    column, row = nodes.astype(int).T
    is_closed = ~is_open[row, column]
    anchor = np.where(is_closed, -1, row * width + column)
    is_wet = barriers.wet(nodes[is_closed], _DRAWING_ERROR_M / cell_m.mean())
    on_bank = np.flatnonzero(is_closed)[~is_wet]
    anchor[on_bank] = barriers.next_open(nodes[on_bank], is_open)

    is_adrift = (anchor[one] < 0) | (anchor[other] < 0)
    crosses = barriers.blocks(nodes[one], nodes[other])
    # Two open cells that meet only at a corner between closed ones need a link too.
    is_pinched = ~is_open[row[one], column[other]] & ~is_open[row[other], column[one]]
    is_hindered = is_closed[one] | is_closed[other] | is_pinched
    needs_link = is_adrift | crosses | ((piece_kmh > 0) & is_hindered)
    km = _length_km(nodes[one] - nodes[other], cell_m)
    pieces = Pieces(one, other, km, np.where(piece_kmh > 0, piece_kmh, FLAT_KMH)).only(needs_link)

    spans = spans_between(pieces, anchor >= 0)
    start = anchor[spans.one]
    end = anchor[spans.other]
    # A link is at least as long as the way from centre to centre.
    cells_apart = np.column_stack([start % width - end % width, start // width - end // width])
    stretch = np.maximum(1, _length_km(cells_apart, cell_m) / np.maximum(spans.km, 1e-12))
    return both_ways(start, end, spans.hours * stretch)


def distinct_points(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points without those that coincide, and the position of each given point among them."""
    _, first, position = np.unique(np.round(xy / HAIR), axis=0, return_index=True, return_inverse=True)
    return xy[first], position


def _length_km(cells_apart: np.ndarray, cell_m: np.ndarray) -> np.ndarray:
    across_m, down_m = (cells_apart * cell_m).T
    return np.hypot(across_m, down_m) / 1000


def both_ways(start: np.ndarray, end: np.ndarray, hours: np.ndarray) -> Links:
    """Links that take the same time in either direction."""
    return merged(Links(start, end, hours), Links(end, start, hours))


def merged(*links: Links) -> Links:
    """All the links in order of start, without those from a cell to itself."""
    start, end, hours = (np.concatenate(column) for column in zip(*links, strict=True))
    order = np.flatnonzero(start != end)
    order = order[np.argsort(start[order], kind="stable")]
    return Links(start[order], end[order], hours[order])


def spans_between(pieces: Pieces, is_anchored: np.ndarray) -> Spans:
    """Join the pieces into spans. `is_anchored` says for each node whether it is tied to an open cell."""
    is_direct = is_anchored[pieces.one] & is_anchored[pieces.other]
    direct = pieces.only(is_direct)
    spans = [Spans(direct.one, direct.other, direct.km, direct.km / direct.kmh)]
    spans += [_across(crossing, is_anchored) for crossing in _crossings(pieces.only(~is_direct), is_anchored)]
    return Spans(*(np.concatenate(column) for column in zip(*spans, strict=True)))


def _crossings(pieces: Pieces, is_anchored: np.ndarray) -> list[Pieces]:
    """Group the pieces that are joined by nodes in the water. In each group the fastest come first."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    if not len(pieces.one):
        return []
    afloat = pieces.only(~is_anchored[pieces.one] & ~is_anchored[pieces.other])
    graph = csr_array((np.ones(len(afloat.one)), (afloat.one, afloat.other)), (len(is_anchored), len(is_anchored)))
    _, group_of_node = connected_components(graph, directed=False)
    group = group_of_node[np.where(is_anchored[pieces.one], pieces.other, pieces.one)]
    order = np.lexsort((-pieces.kmh, group))
    return [pieces.only(members) for members in np.split(order, np.flatnonzero(np.diff(group[order])) + 1)]


def _across(crossing: Pieces, is_anchored: np.ndarray) -> Spans:
    """The shortest and the fastest way between every two anchored nodes of one crossing."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, ends = np.unique(np.concatenate([crossing.one, crossing.other]), return_inverse=True)
    banks = np.flatnonzero(is_anchored[nodes])
    if len(banks) < 2:
        return Spans(nodes[:0], nodes[:0], np.zeros(0), np.zeros(0))
    # Of pieces between the same two nodes, the first is the fastest.
    (lower, higher), fastest = np.unique(np.sort(ends.reshape(2, -1), axis=0), axis=1, return_index=True)
    one, other = np.triu_indices(len(banks), 1)

    def least(cost: np.ndarray) -> np.ndarray:
        graph = csr_array((cost[fastest] + _LEAST_COST, (lower, higher)), (len(nodes), len(nodes)))
        return dijkstra(graph, directed=False, indices=banks)[one, banks[other]]

    return Spans(nodes[banks[one]], nodes[banks[other]], least(crossing.km), least(crossing.km / crossing.kmh))
