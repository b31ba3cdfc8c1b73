"""The rasters in a download: archives listed, and the masks and quality layers set aside."""

import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from geoforest._core.errors import Faults, InputError, some
from geoforest.io.archives import GZIP_MARK, ZIP_MARK, Archive, first_bytes, tar_members
from geoforest.io.catalog import catalog_entry

_PLAIN = (".tif", ".tiff", ".geotiff", ".cog", ".hgt", ".dt1", ".dt2", ".img", ".asc", ".bil", ".vrt", ".nc", ".nc4")
_GZIPPED = (".tif.gz", ".tiff.gz", ".hgt.gz", ".nc.gz")
_TARS = (".tar", ".tar.gz", ".tgz")
RASTER_SUFFIXES = (*_PLAIN, ".hdf", ".zip", *_GZIPPED, *_TARS)


@dataclass(frozen=True)
class RasterFile:
    """A file on disk, or a member of an archive."""

    path: Path
    source: str
    """GDAL's name for it."""
    member: str | None = None

    @property
    def name(self) -> str:
        """As messages give it."""
        return str(self.path) if self.member is None else f"{self.path}/{self.member}"

    @property
    def base_name(self) -> str:
        return self.path.name if self.member is None else PurePosixPath(self.member).name


def list_rasters(paths: list[Path]) -> list[RasterFile]:
    """Files and the members of archives, less the companions of a product. Refuses if that leaves nothing."""
    faults = Faults()
    files = [file for path in paths for file in faults.attempt(_rasters_in, path) or []]
    faults.stop_if_any()
    if not files:
        raise InputError(f"{some(paths, 3)}: the archive holds no raster. Check the download.")
    layers = [file for file in files if companion(file.base_name) is None]
    if not layers:
        raise InputError(
            f"{files[0].name}: by its name this is {companion(files[0].base_name)}. Name the product's main layer, or "
            "the folder that holds it."
        )
    return layers


def companion(name: str) -> str | None:
    """What a file or band is, if its name says that it only comes with a product.

    >>> companion("ALPSMLC30_N014E105_MSK.tif"), companion("ALPSMLC30_N014E105_DSM.tif")
    ('a mask or quality layer of ALOS', None)
    """
    patterns = catalog_entry("downloads")["companions"]
    return next((what for what, pattern in patterns.items() if re.search(pattern, name, re.IGNORECASE)), None)


def other_quantity(name: str, wanted: str) -> str | None:
    """The word in a name that speaks of something else than `wanted`, which is climate or elevation.

    >>> other_quantity("TerraClimate_pet_2019.nc", "climate"), other_quantity("petchabun_2019.nc", "climate")
    ('pet', None)
    """
    words = catalog_entry("downloads")["other_quantities"][wanted]
    match = re.search(rf"(?<![a-z])(?:{words})(?![a-z])", name.lower())
    return match[0] if match else None


def _rasters_in(path: Path) -> list[RasterFile]:
    """Zips and gzips are known by their first bytes, because some services name a zip `data.nc`."""
    start = first_bytes(path)
    absolute = path.absolute().as_posix()
    if start.startswith(ZIP_MARK) or path.suffix.lower() == ".zip":
        members = Archive(path, str(path), any_ratio=True).members
        # Without the braces, GDAL knows an archive only by its suffix.
        archive = f"/vsizip/{absolute}" if path.suffix.lower() == ".zip" else f"/vsizip/{{{absolute}}}"
    elif path.name.lower().endswith(_TARS):
        members = tar_members(path)
        archive = f"/vsitar/{absolute}"
    elif start.startswith(GZIP_MARK):
        return [RasterFile(path, f"/vsigzip/{absolute}")]
    else:
        return [RasterFile(path, str(path.absolute()))]

    found = []
    for member in members:
        source = f"{archive}/{member.removeprefix('./')}"
        if member.lower().endswith(_PLAIN):
            found.append(RasterFile(path, source, member))
        elif member.lower().endswith(_GZIPPED):
            found.append(RasterFile(path, f"/vsigzip/{source}", member))
        elif member.lower().endswith((".zip", *_TARS)):
            raise InputError(f"{path}: holds another archive, {member}. Unpack the outer one, and name its folder.")
    return found
