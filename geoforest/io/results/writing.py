"""The file formats of results. `staged` makes the writes atomic."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoforest._core.crs import WGS84
from geoforest.io.characters import from_arrow
from geoforest.io.results.csv_rows import csv_rows
from geoforest.io.results.geojson_text import geojson_pieces

_Frame = TypeVar("_Frame", bound=pd.DataFrame)

_FORMULA = r"[=+\-@\t\r]"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CELLS_AT_ONCE = 200_000
_DATE_LENGTH = len("2018-07-01")
_FORBIDDEN_IN_FILE_NAME = r"\x00-\x1f\x7f<>:\"/\\|?*"
# Nor may a name start like a hidden file, a formula or an option, or end in a dot or a space.
_PLAIN_FILE_NAME = re.compile(rf"[^{_FORBIDDEN_IN_FILE_NAME}. =+@~-][^{_FORBIDDEN_IN_FILE_NAME}]*(?<![. ])")
_LONGEST_STEM_BYTES = 120
_DEGREE_DECIMALS = 7
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def file_stems(ids: Iterable[str]) -> dict[str, str]:
    """A harmless file name for each id: the id itself where it can be, else its letters and a hash.

    >>> file_stems(["L01", "../x", "CON"])
    {'L01': 'L01', '../x': 'x-d6b96a97', 'CON': 'CON-a3dbc4b6'}
    """
    ids = list(ids)
    uses = Counter(name.casefold() for name in ids)  # Windows and macOS ignore case
    stems = {}
    for name in ids:
        if _is_safe_file_name(name) and uses[name.casefold()] == 1:
            stems[name] = name
        else:
            letters = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "id"
            short_hash = hashlib.sha256(name.encode()).hexdigest()[:8]
            stems[name] = f"{letters}-{short_hash}"
    return stems


def _is_safe_file_name(name: str) -> bool:
    if not _PLAIN_FILE_NAME.fullmatch(name) or _WINDOWS_DEVICE.fullmatch(name):
        return False
    return len(name.encode()) <= _LONGEST_STEM_BYTES


def iso_times(times: pd.Series, exact_type: str | None = None) -> pd.Series:
    """ISO 8601 with an offset. Fractions of a second appear on every row or on none.

    For a part of a column, give the `exact_type` of the whole.

    >>> iso_times(pd.Series(pd.to_datetime(["2018-07-01 08:30+07:00"]))).tolist()
    ['2018-07-01T08:30:00+07:00']
    """
    clock = times.dt.tz_localize(None).to_numpy("datetime64[us]")
    utc = times.dt.tz_convert(None).to_numpy("datetime64[us]")
    offset_minutes = np.nan_to_num((clock - utc) / np.timedelta64(1, "m")).astype(int)
    # Arrow writes the clock for all rows at once, and each of the few offsets is written only once.
    offset_of_row, offsets = pd.factorize(offset_minutes)
    suffixes = pa.array([_offset_text(minutes) for minutes in offsets], pa.large_string()).take(offset_of_row)
    clock_texts = pa.array(clock.astype(exact_type or _coarsest_exact_type(times))).cast(pa.large_string())
    with_t = pc.binary_replace_slice(clock_texts, _DATE_LENGTH, _DATE_LENGTH + 1, "T")
    texts = pc.binary_join_element_wise(with_t, suffixes, pa.scalar("", pa.large_string()))
    return pd.Series(from_arrow(texts), index=times.index, copy=False)


def _offset_text(minutes_ahead: int) -> str:
    sign = "-" if minutes_ahead < 0 else "+"
    hours, minutes = divmod(abs(minutes_ahead), 60)
    return f"{sign}{hours:02d}:{minutes:02d}"


def _coarsest_exact_type(times: pd.Series) -> str:
    utc = times.dt.tz_convert(None).to_numpy("datetime64[us]")
    microseconds = utc[~np.isnat(utc)].view(np.int64)
    if not (microseconds % 1_000_000).any():
        return "datetime64[s]"
    if not (microseconds % 1000).any():
        return "datetime64[ms]"
    return "datetime64[us]"


def _zoned_columns(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.DatetimeTZDtype)]


def _with_iso_times(frame: _Frame) -> _Frame:
    """A copy in which times that have a zone are text."""
    return frame.assign(**{name: iso_times(frame[name]) for name in _zoned_columns(frame)})


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    time_types = {name: _coarsest_exact_type(frame[name]) for name in _zoned_columns(frame)}
    frame = frame.copy(deep=False)
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "O" and not isinstance(dtype, pd.BooleanDtype):
            frame[name] = _with_guard(frame[name].astype("str"))
    header = frame.head(0).rename(columns=lambda name: re.sub(f"^({_FORMULA})", r"'\1", name))
    rows_at_once = _rows_at_once(frame.drop(columns=list(time_types)))
    with path.open("wb") as file:
        file.write(header.to_csv(index=False, lineterminator="\n").encode())
        for first in range(0, len(frame), rows_at_once):
            batch = frame.iloc[first : first + rows_at_once]
            times = {name: iso_times(batch[name], exact_type) for name, exact_type in time_types.items()}
            file.write(csv_rows(batch.assign(**times)))


def _rows_at_once(frame: pd.DataFrame) -> int:
    # pandas chooses one format for a whole batch of times, so they must not be batched anew.
    has_times = any(dtype.kind in "mM" for dtype in frame.dtypes)
    rows = len(frame) if has_times else _CELLS_AT_ONCE // max(1, len(frame.columns))
    return max(1, rows)


def _with_guard(text: pd.Series) -> pd.Series:
    """Put an apostrophe before text that starts like a formula, unless it is just a number with a sign."""
    if not pd.Series(text.unique()).str.match(_FORMULA).any():  # a long column has few different values
        return text
    return text.mask(text.str.match(_FORMULA) & ~text.str.fullmatch(_NUMBER), "'" + text)


def without_guard(text: pd.Series) -> pd.Series:
    """Text as it was before `write_csv` guarded it.

    >>> without_guard(pd.Series(["'+856-T001", "'tis"])).tolist()
    ['+856-T001', "'tis"]
    """
    if not text.str.startswith("'").any():
        return text
    return text.str.replace(f"^'({_FORMULA})", r"\1", regex=True)


def write_json(content: Any, path: Path) -> None:
    """A number that is not finite is null, as JSON has no word for it."""
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, default=str)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace", newline="\n")


def _plain(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_plain(value) for value in content]
    if isinstance(content, np.generic):
        content = content.item()
    if isinstance(content, float) and not np.isfinite(content):
        return None
    return content


def write_geojson(frame: gpd.GeoDataFrame, path: Path) -> None:
    """WGS84, to seven decimals (about 1 cm)."""
    frame = _with_iso_times(frame.to_crs(WGS84))
    rounded = shapely.transform(frame.geometry.to_numpy(), lambda xy: xy.round(_DEGREE_DECIMALS))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(geojson_pieces(frame.set_geometry(rounded, crs=WGS84)))
        file.write("\n")


def write_geopackage(points: gpd.GeoDataFrame, path: Path, metadata: dict[str, str]) -> None:
    """One layer of points, named as the file. Its date of change is fixed, so that two runs compare equal."""
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        pyogrio.write_dataframe(
            _with_iso_times(points),
            path,
            layer=path.stem,
            driver="GPKG",
            geometry_type="Point",
            layer_metadata=metadata,
            dataset_options={"VERSION": "1.2"},  # which older QGIS opens without a warning
        )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
