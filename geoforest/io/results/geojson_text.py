"""The text of a GeoJSON file, byte for byte as geopandas writes it.

geopandas makes Python objects of all the coordinates. For a layer of lines, such as a study's trips, Arrow writes those
instead, in a third of the time and with little memory.
"""

import json
from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from geoforest.io.results.csv_rows import float_texts

_LINES_AT_ONCE = 2000


def geojson_pieces(frame: gpd.GeoDataFrame) -> Iterator[str]:
    """The text, a piece at a time, of a flat layer in WGS84."""
    shapes = frame.geometry.to_numpy()
    are_lines = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(shapes)
    if frame.empty or not are_lines.all() or not np.isfinite(shapely.get_coordinates(shapes)).all():
        yield frame.to_json(drop_id=True, na="null", ensure_ascii=False)
        return
    encoder = json.JSONEncoder(ensure_ascii=False)
    table = frame.drop(columns=frame.geometry.name)
    names = table.columns.tolist()
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    yield '{"type": "FeatureCollection", "features": ['
    for number, (row, coordinates) in enumerate(zip(rows, _coordinates(shapes), strict=True)):
        if number:
            yield ", "
        properties = encoder.encode(dict(zip(names, row, strict=True)))
        geometry = f'{{"type": "LineString", "coordinates": [[{coordinates}]]}}'
        yield f'{{"type": "Feature", "properties": {properties}, "geometry": {geometry}}}'
    yield "]}"


def _coordinates(lines: np.ndarray) -> Iterator[str]:
    """For each line, text such as `105.1, 14.0], [105.2, 14.1`."""
    for first in range(0, len(lines), _LINES_AT_ONCE):
        batch = lines[first : first + _LINES_AT_ONCE]
        x, y = shapely.get_coordinates(batch).T
        pairs = pc.binary_join_element_wise(float_texts(x), float_texts(y), pa.scalar(", ", pa.large_string()))
        by_line = pa.LargeListArray.from_arrays(np.r_[0, np.cumsum(shapely.get_num_coordinates(batch))], pairs)
        yield from pc.binary_join(by_line, pa.scalar("], [", pa.large_string())).to_pylist()
