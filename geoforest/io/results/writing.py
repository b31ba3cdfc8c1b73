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
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoforest._core.crs import WGS84
from geoforest.io.results.csv_rows import csv_rows

_Frame = TypeVar("_Frame", bound=pd.DataFrame)

_FORMULA = r"[=+\-@\t\r]"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CELLS_AT_ONCE = 1_000_000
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


def iso_times(times: pd.Series) -> pd.Series:
    """ISO 8601 with an offset. Fractions of a second appear on every row or on none.

    >>> iso_times(pd.Series(pd.to_datetime(["2018-07-01 08:30+07:00"]))).tolist()
    ['2018-07-01T08:30:00+07:00']
    """
    clock = times.dt.tz_localize(None).to_numpy("datetime64[us]")
    utc = times.dt.tz_convert(None).to_numpy("datetime64[us]")
    offset_minutes = np.nan_to_num((clock - utc) / np.timedelta64(1, "m")).astype(int)
    # Arrow writes the clock for all rows at once, and each of the few offsets is written only once.
    offset_of_row, offsets = pd.factorize(offset_minutes)
    offset_texts = pd.array([_offset_text(minutes) for minutes in offsets], "str")
    suffixes = pd.Series(offset_texts.take(offset_of_row), index=times.index)
    clock_texts = pa.array(clock.astype(_coarsest_exact_type(clock))).cast(pa.large_string())
    readings = pd.Series(pd.array(clock_texts, "str"), index=times.index)
    return readings.str.replace(" ", "T") + suffixes


def _offset_text(minutes_ahead: int) -> str:
    sign = "-" if minutes_ahead < 0 else "+"
    hours, minutes = divmod(abs(minutes_ahead), 60)
    return f"{sign}{hours:02d}:{minutes:02d}"


def _coarsest_exact_type(clock: np.ndarray) -> str:
    microseconds = clock[~np.isnat(clock)].astype(np.int64)
    if not (microseconds % 1_000_000).any():
        return "datetime64[s]"
    if not (microseconds % 1000).any():
        return "datetime64[ms]"
    return "datetime64[us]"


def _with_iso_times(frame: _Frame) -> _Frame:
    """A copy in which times that have a zone are text."""
    zoned = [str(name) for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.DatetimeTZDtype)]
    return frame.assign(**{name: iso_times(frame[name]) for name in zoned})


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    frame = _with_iso_times(frame)
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "O" and not isinstance(dtype, pd.BooleanDtype):
            frame[name] = _with_guard(frame[name].astype("str"))
    header = frame.head(0).rename(columns=lambda name: re.sub(f"^({_FORMULA})", r"'\1", name))
    rows_at_once = _rows_at_once(frame)
    with path.open("wb") as file:
        file.write(header.to_csv(index=False, lineterminator="\n").encode())
        for first in range(0, len(frame), rows_at_once):
            file.write(csv_rows(frame.iloc[first : first + rows_at_once]))


def _rows_at_once(frame: pd.DataFrame) -> int:
    # pandas chooses one format for a whole batch of times, so they must not be batched anew.
    has_times = any(dtype.kind in "mM" for dtype in frame.dtypes)
    rows = len(frame) if has_times else _CELLS_AT_ONCE // max(1, len(frame.columns))
    return max(1, rows)


def _with_guard(text: pd.Series) -> pd.Series:
    """Put an apostrophe before text that starts like a formula, unless it is just a number with a sign."""
    starts_like_formula = text.str.match(_FORMULA)
    if not starts_like_formula.any():
        return text
    return text.mask(starts_like_formula & ~text.str.fullmatch(_NUMBER), "'" + text)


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
    text = frame.set_geometry(rounded, crs=WGS84).to_json(drop_id=True, na="null", ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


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
