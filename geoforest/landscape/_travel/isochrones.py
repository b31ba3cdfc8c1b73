"""The area within a limit of travel time, with a smooth outline. Geometry here is in cell coordinates."""

import numpy as np
import shapely

# An outline keeps this far from the centres of cells, so that it never touches itself.
_CLEARANCE_CELLS = 1e-3


def area_within(hours: np.ndarray, limit_hours: float) -> shapely.MultiPolygon:
    """Polygons that hold the centre of every cell within the limit, and of no other. x is the column and y the row.

    Marching squares, from scikit-image, draws an outline halfway between the centres inside and those outside. Each
    of its corners then slides to where the time, interpolated between the two centres, equals the limit. Beside a
    cell that has no time, the corner stays on the edge of that cell.
    """
    from skimage.measure import find_contours

    is_within = hours <= np.float64(limit_hours)
    rows = np.flatnonzero(is_within.any(axis=1))
    columns = np.flatnonzero(is_within.any(axis=0))
    if not len(rows):
        return shapely.MultiPolygon()
    # A margin of one cell closes every outline.
    framed = np.pad(is_within[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
    corner = np.array([rows[0], columns[0]]) - 1
    outlines = find_contours(framed, 0.5, fully_connected="high", positive_orientation="low")
    ring_of_corner = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    corners = _slid_to_limit(np.concatenate(outlines) + corner, hours, limit_hours)
    return _polygons(np.asarray(shapely.linearrings(corners[:, ::-1] + 0.5, indices=ring_of_corner)))


def _slid_to_limit(halfway: np.ndarray, hours: np.ndarray, limit_hours: float) -> np.ndarray:
    """`halfway` holds rows and columns, each midway between two neighbouring cells."""
    one = np.floor(halfway).astype(int)
    other = np.ceil(halfway).astype(int)
    one_hours = _hours_at(one, hours)
    other_hours = _hours_at(other, hours)
    share = np.nan_to_num((limit_hours - one_hours) / (other_hours - one_hours), nan=0.5)
    share = share.clip(_CLEARANCE_CELLS, 1 - _CLEARANCE_CELLS)
    return one + share[:, None] * (other - one)


def _hours_at(cells: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """NaN off the grid."""
    on_grid = ((cells >= 0) & (cells < hours.shape)).all(axis=1)
    found = np.full(len(cells), np.nan)
    rows, columns = cells[on_grid].T
    found[on_grid] = hours[rows, columns]
    return found


def _polygons(rings: np.ndarray) -> shapely.MultiPolygon:
    """Shells and holes run in opposite directions. A hole belongs to the smallest shell around it."""
    filled = np.asarray(shapely.polygons(rings))
    by_size = np.argsort(shapely.area(filled), kind="stable")
    is_anticlockwise = shapely.is_ccw(rings[by_size])
    is_shell = is_anticlockwise == is_anticlockwise[-1]  # the largest ring is a shell
    shells = by_size[is_shell]
    holes = by_size[~is_shell]

    hole_corners = shapely.STRtree(shapely.get_point(rings[holes], 0))
    around, inside = hole_corners.query(filled[shells], "contains")
    owner = np.full(len(holes), len(shells))
    np.minimum.at(owner, inside, around)
    holes_of: list[list[shapely.LinearRing]] = [[] for _ in shells]
    for hole, shell in zip(rings[holes], owner, strict=True):
        holes_of[shell].append(hole)
    return shapely.MultiPolygon([shapely.Polygon(*parts) for parts in zip(rings[shells], holes_of, strict=True)])
