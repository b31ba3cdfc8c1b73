"""Forest layers that can be read, but are not what they seem: the wrong band, coarse cells, or a padded clip."""

from dataclasses import replace

import numpy as np
import shapely

from geoforest._core.errors import InputError, warn
from geoforest.io.plausible import doubt
from geoforest.io.rasters.hansen import ForestLayers
from geoforest.io.rasters.padding import Padding, padding_in
from geoforest.landscape._shared.regions import Regions

_SAMPLE_ROWS = 64
_LARGEST_MASK_CODE = 2
_ROWS_THROUGH_PLACES = 32
_WHOLE_TILE_PIXELS = 40_000
# Padding matters from this share of the places' pixels.
_LEAST_PADDED_SHARE = 0.01
# A clip may keep the pixels that touch the border, and the border may have been simplified since.
_CLIP_MARGIN_PIXELS = 3


def doubt_layers(layers: ForestLayers) -> None:
    """Find swapped or resampled layers before the long work."""
    place = layers.treecover.places[0]
    middle = place._replace(row=place.row + (place.height - _SAMPLE_ROWS) // 2, height=_SAMPLE_ROWS)
    cover, loss, surface = layers.read(middle)
    seen = cover[surface > 0]
    if layers.lossyear and 0 < seen.size < surface.size and loss[surface > 0].all():
        warn(
            f"{layers.lossyear.name}: seems to mark 'no loss' as no data, as Earth Engine does, which would overstate "
            "loss. If so, export it again with unmask(0)."
        )
    if seen.size and seen.max() <= 1 and (seen % 1).any():
        raise InputError(
            f"{layers.treecover.name}: cover runs only to {seen.max():g}. Multiply it by 100: it is read as percent."
        )
    if seen.size and seen.max() <= _LARGEST_MASK_CODE and np.median(seen) > 0:
        warn(f"{layers.treecover.name}: cover runs only to {seen.max():g}%. Check that it is tree cover, not a mask.")
    doubt("forest_cell", layers.treecover.cell_m, layers.treecover.name)


def without_padding(layers: ForestLayers, regions: list[Regions], border: shapely.Geometry | None) -> ForestLayers:
    """Zeros that fill all the land beyond the border become no data. Other likely padding draws a warning."""
    cover = layers.treecover
    if layers.datamask is not None or all(tile.grid.width == _WHOLE_TILE_PIXELS for tile in cover.tiles):
        return layers
    middles = np.unique([(top + bottom) // 2 for each in regions for top, bottom, _, _ in each.boxes.tolist()])
    padding = padding_in(cover, middles[:: len(middles) // _ROWS_THROUGH_PLACES + 1])
    if padding is None or (regions and not any(_reaches(padding, each) for each in regions)):
        return layers
    if border is not None and _ends_at(border, padding, layers):
        warn(
            f"{cover.name}: holds only zeros outside the border, as a clipped raster does. They count as no data, not "
            "as land without trees."
        )
        return replace(layers, clipped_to=border)
    warn(
        f"{cover.name}: has a wide margin of zeros, which counts as land without trees and lowers loss and cover. If "
        "it is the padding of a clip, or water, give --datamask, or give the outline of the clip as --border."
    )
    return layers


def _reaches(padding: Padding, regions: Regions) -> bool:
    """Whether padding makes up a noticeable share of any region, along the rows that were read."""
    padded = np.zeros(len(regions.boxes))
    pixels = np.zeros(len(regions.boxes))
    for row, is_padding in zip(padding.rows.tolist(), padding.is_padding, strict=True):
        chosen = np.flatnonzero((regions.boxes[:, 0] <= row) & (row < regions.boxes[:, 1]))
        spans = regions.spans(chosen, row, row + 1)
        before = np.r_[0, np.cumsum(is_padding)]
        start = spans.start.clip(0, len(is_padding))
        end = spans.end.clip(0, len(is_padding))
        np.add.at(padded, chosen[spans.region], before[end] - before[start])
        np.add.at(pixels, chosen[spans.region], end - start)
    return bool((padded > _LEAST_PADDED_SHARE * pixels).any())


def _ends_at(border: shapely.Geometry, padding: Padding, layers: ForestLayers) -> bool:
    """Whether every value lies within the border, and most of the padding outside it."""
    grid = layers.grid
    x, y = grid.xy(padding.rows[:, None] + 0.5, np.arange(grid.width) + 0.5)
    widened = shapely.buffer(shapely.simplify(border, grid.cell_width), _CLIP_MARGIN_PIXELS * grid.cell_width)
    shapely.prepare(widened)
    inside = shapely.contains_xy(widened, x, y)
    return bool(inside[padding.is_filled].all() and inside[padding.is_padding].mean() < 0.5)
