"""The smallest area that holds a share of a surface, and its outline."""

import numpy as np
import shapely

from geoforest._core.crs import WGS84, transform
from geoforest._core.grid import Grid
from geoforest.mobility._utilisation.bridge_kernels import TILE
from geoforest.mobility._utilisation.surfaces import TiledSurface, from_key

_M2_PER_HECTARE = 10_000
_SIMPLIFY_CELLS = 0.02


def contour(surface: TiledSurface, share: float) -> tuple[shapely.Geometry, float]:
    """A smooth outline in WGS84 around the fewest cells that hold this share, and the hectares of those cells."""
    ordered = np.sort(surface.tiles[surface.tiles > 0].astype(np.float32))[::-1]
    if not len(ordered):
        return shapely.MultiPolygon(), 0.0
    held = np.cumsum(ordered, dtype=float)
    lowest = ordered[np.searchsorted(held, share * held[-1])]

    area_m2 = 0.0
    for window, block in surface.blocks():
        row, column = np.nonzero(block >= lowest)
        if len(row):
            cell_m2 = surface.grid.cell_area_m2(window.row + (row.mean() + 0.5), window.column + (column.mean() + 0.5))
            area_m2 += len(row) * float(cell_m2)
    # The line runs midway between the values of the last cell inside and the first cell outside.
    highest_outside = ordered[ordered < lowest].max(initial=0)
    outline = _outline(surface, (float(lowest) + float(highest_outside)) / 2)
    return shapely.transform(outline, lambda cells: _to_degrees(cells, surface.grid)), area_m2 / _M2_PER_HECTARE


def _outline(surface: TiledSurface, level: float) -> shapely.Geometry:
    """The area above the level, in columns and rows, by scikit-image's marching squares.

    Each tile is traced on its own, so that the empty land between them takes no memory.
    """
    from skimage.measure import find_contours

    reaching = np.flatnonzero(surface.tiles.max(axis=(1, 2)) > level)
    tile_row, tile_column = from_key(surface.keys[reaching])
    # A tile is traced with a rim of its neighbours' cells, and then a rim of zeros, which closes every line.
    offsets = np.arange(-1, TILE + 1)
    pieces = []
    for top, left in zip(tile_row * TILE, tile_column * TILE, strict=True):
        row, column = np.meshgrid(top + offsets, left + offsets, indexing="ij")
        values = np.pad(surface.at(row, column), 1)
        area: shapely.Geometry = shapely.Polygon()
        for ring in find_contours(values, level):
            if len(ring) > 3:
                # The first value of the array lies 1.5 cells before the tile's edge. A ring within a ring is a hole.
                inside = shapely.make_valid(shapely.Polygon(ring[:, ::-1] + (left - 1.5, top - 1.5)))
                area = shapely.symmetric_difference(area, inside)
        # Up to the centres of the rim's cells the line is true, and neighbours overlap by that much.
        pieces.append(
            shapely.intersection(area, shapely.box(left - 0.5, top - 0.5, left + TILE + 0.5, top + TILE + 0.5))
        )
    parts = shapely.get_parts(shapely.simplify(shapely.union_all(pieces), _SIMPLIFY_CELLS))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def _to_degrees(cells: np.ndarray, grid: Grid) -> np.ndarray:
    return np.column_stack(transform(*grid.xy(cells[:, 1], cells[:, 0]), grid.crs, WGS84))
