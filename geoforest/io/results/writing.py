"""The file formats of results. `staged` makes the writes atomic."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoforest._core.crs import WGS84
from geoforest.io.results.csv_rows import csv_rows

_FORMULA = r"[=+\-@\t\r]"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CELLS_AT_ONCE = 1_000_000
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
        plain = re.fullmatch(r"[^\x00-\x1f\x7f<>:\"/\\|?*. =+@~-][^\x00-\x1f\x7f<>:\"/\\|?*]*(?<![. ])", name)
        if plain and len(name.encode()) <= 120 and uses[name.casefold()] == 1 and not _WINDOWS_DEVICE.fullmatch(name):
            stems[name] = name
        else:
            letters = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "id"
            stems[name] = f"{letters}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
    return stems


def iso_times(times: pd.Series) -> pd.Series:
    """ISO 8601 with an offset. Fractions of a second appear on every row or on none."""
    clock = times.dt.tz_localize(None).to_numpy("datetime64[us]")
    offsets = (clock - times.dt.tz_convert(None).to_numpy("datetime64[us]")) / np.timedelta64(1, "m")
    index, minutes = pd.factorize(np.nan_to_num(offsets).astype(int))
    suffixes = pd.array([f"{'-' if m < 0 else '+'}{abs(m) // 60:02d}:{abs(m) % 60:02d}" for m in minutes], "str")
    known = clock[~np.isnat(clock)].astype(np.int64)
    unit: Any = "s" if not (known % 1_000_000).any() else "ms" if not (known % 1000).any() else "us"
    text = pd.array(pa.array(clock.astype(f"datetime64[{unit}]")).cast(pa.large_string()), "str")
    return pd.Series(text, index=times.index).str.replace(" ", "T") + suffixes.take(index)


def _with_iso_times(frame: pd.DataFrame) -> pd.DataFrame:
    zoned = [name for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.DatetimeTZDtype)]
    return frame.assign(**{name: iso_times(frame[name]) for name in zoned})


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    frame = _with_iso_times(frame)
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "O" and not isinstance(dtype, pd.BooleanDtype):
            text = frame[name].astype("str")
            if (risky := text.str.match(_FORMULA)).any():
                text = text.mask(risky & ~text.str.fullmatch(_NUMBER), "'" + text)
            frame[name] = text
    header = frame.head(0).rename(columns=lambda name: re.sub(f"^({_FORMULA})", r"'\1", name))
    # pandas chooses one format for a whole batch of times, so they must not be batched anew.
    has_times = any(dtype.kind in "mM" for dtype in frame.dtypes)
    at_once = max(1, len(frame) if has_times else _CELLS_AT_ONCE // max(1, frame.shape[1]))
    with path.open("wb") as file:
        file.write(header.to_csv(index=False, lineterminator="\n").encode())
        for first in range(0, len(frame), at_once):
            file.write(csv_rows(frame.iloc[first : first + at_once]))


def without_guard(text: pd.Series) -> pd.Series:
    """Text as it was before `write_csv` guarded it.

    >>> without_guard(pd.Series(["'+856-T001", "'tis"])).tolist()
    ['+856-T001', "'tis"]
    """
    return text.str.replace(f"^'({_FORMULA})", r"\1", regex=True) if text.str.startswith("'").any() else text


def write_json(content: Any, path: Path) -> None:
    """A number that is not finite is null, as JSON has no word for it."""
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, default=str)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace", newline="\n")


def _plain(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_plain(value) for value in content]
    content = content.item() if isinstance(content, np.generic) else content
    return None if isinstance(content, float) and not np.isfinite(content) else content


def write_geojson(frame: gpd.GeoDataFrame, path: Path) -> None:
    """WGS84, to seven decimals (about 1 cm)."""
    frame = _with_iso_times(frame.to_crs(WGS84))
    rounded = shapely.transform(frame.geometry.to_numpy(), lambda xy: xy.round(7))
    text = frame.set_geometry(rounded, crs=WGS84).to_json(drop_id=True, na="null", ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


def write_geopackage(points: gpd.GeoDataFrame, path: Path, metadata: dict[str, str]) -> None:
    """One layer of points, named as the file. Its date of change is fixed, so that two runs compare equal."""
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        pyogrio.write_dataframe(
            _with_iso_times(points), path, layer=path.stem, driver="GPKG", geometry_type="Point",
            layer_metadata=metadata, dataset_options={"VERSION": "1.2"},  # which older QGIS opens without a warning
        )  # fmt: skip
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
