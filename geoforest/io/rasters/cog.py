"""The bytes of a cloud-optimised GeoTIFF.

GDAL's COG driver only copies a finished raster, and visits every tile however few hold data. Here the cost follows the
tiles that hold data. That matters for loggers' surfaces on a wide grid: ten loggers on a grid of 6,000 cells squared
(`--like`) take 0.4 s where GDAL takes 5 s, which saves 74% of the job's CPU time. On the loggers' own small grids,
and for travel time, it saves 15% (benchmarks/writers.py). GDAL still encodes the CRS and the metadata.

A TIFF file describes each image by a directory of fields. A field has a numbered tag, a type and some values. Values
that do not fit in the directory are stored elsewhere, and the directory points to them. The parts come in this order:

1. the header, and a note that tells GDAL of the layout;
2. a directory for each level, from the full raster to the coarsest overview;
3. for each level, the tables of where its tiles are and how long they are;
4. the tiles, from the coarsest level to the finest. A tile without data is left out.
"""

import math
import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import IO, NamedTuple

import numpy as np
from zlib_ng import zlib_ng

TILE_CELLS = 256


class _Type(IntEnum):
    ASCII = 2
    SHORT = 3
    LONG = 4
    DOUBLE = 12
    LONG8 = 16


class _Tag(IntEnum):
    IS_OVERVIEW = 254
    WIDTH = 256
    HEIGHT = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    SAMPLES_PER_PIXEL = 277
    PLANAR_CONFIGURATION = 284
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_BYTES = 325
    SAMPLE_FORMAT = 339
    PIXEL_SCALE = 33550
    TIE_POINT = 33922
    TRANSFORMATION = 34264
    GEO_KEYS = 34735
    GEO_DOUBLES = 34736
    GEO_TEXT = 34737
    GDAL_METADATA = 42112
    GDAL_NODATA = 42113


_ITEM_BYTES: dict[int, int] = {_Type.ASCII: 1, _Type.SHORT: 2, _Type.LONG: 4, _Type.DOUBLE: 8, _Type.LONG8: 8}
# The fields that are copied from a file that GDAL wrote: what a cell is, and where the cells are.
_OF_EVERY_LEVEL = {
    _Tag.BITS_PER_SAMPLE,
    _Tag.PHOTOMETRIC,
    _Tag.SAMPLES_PER_PIXEL,
    _Tag.PLANAR_CONFIGURATION,
    _Tag.SAMPLE_FORMAT,
    _Tag.GDAL_NODATA,
}
_OF_THE_FINEST = {
    _Tag.PIXEL_SCALE,
    _Tag.TIE_POINT,
    _Tag.TRANSFORMATION,
    _Tag.GEO_KEYS,
    _Tag.GEO_DOUBLES,
    _Tag.GEO_TEXT,
    _Tag.GDAL_METADATA,
}
_DEFLATE = 8
_INTEGER_PREDICTOR = 2
_FLOAT_PREDICTOR = 3
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_LAYOUT_NOTE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(_LAYOUT), _LAYOUT)
_LEADER_BYTES = 4
_TRAILER_BYTES = 4
_CLASSIC_LIMIT = 2**32


class _Variant(NamedTuple):
    """Classic TIFF counts bytes with 32 bits, and BigTIFF with 64. The formats are those of `struct`."""

    mark: bytes
    count_format: str
    pointer_format: str
    pointer_type: _Type


_CLASSIC = _Variant(mark=b"II*\0", count_format="<H", pointer_format="<I", pointer_type=_Type.LONG)
_BIG = _Variant(mark=b"II+\0\x08\0\0\0", count_format="<Q", pointer_format="<Q", pointer_type=_Type.LONG8)
_CLASSIC_ENTRY = struct.Struct("<HHII")  # tag, type, count, and the values or a pointer to them
_CLASSIC_VALUE_BYTES = 4


class Field(NamedTuple):
    type: int
    content: bytes


Fields = dict[int, Field]
"""A directory: the field of each tag."""


class Span(NamedTuple):
    """Where an encoded tile is in the store."""

    start: int
    size: int


class Level(NamedTuple):
    """The full raster, or one of its overviews."""

    shape: tuple[int, int]
    stored: dict[tuple[int, int], Span]
    """The tiles that hold data, by row and column of tiles."""


def encode(tile: np.ndarray) -> bytes:
    """A tile as the file holds it: its length, the deflated differences along each row, and their last bytes again."""
    rows = _bytes_by_significance(tile) if tile.dtype.kind == "f" else tile
    differences = rows.copy()
    differences[:, 1:] -= rows[:, :-1]
    # Differences repeat as runs or not at all, so a search for other repeats would double the time for little.
    # zlib-ng takes half the time of Python's own zlib, which is a seventh of `travel`.
    deflater = zlib_ng.compressobj(1, strategy=zlib_ng.Z_RLE)
    packed = deflater.compress(differences.data) + deflater.flush()
    return struct.pack("<I", len(packed)) + packed + packed[-_TRAILER_BYTES:]


def _bytes_by_significance(tile: np.ndarray) -> np.ndarray:
    """Floats are differenced as bytes. Each row has the highest byte of all its cells, then the next, and so on."""
    height, width = tile.shape
    lowest_first = tile.view(np.uint8).reshape(height, width, tile.itemsize)
    highest_first = lowest_first[:, :, ::-1]
    return highest_first.transpose(0, 2, 1).reshape(height, -1)


def read_fields(tiff: bytes) -> Fields:
    """What describes the cells and their place, from a classic little-endian TIFF that GDAL wrote."""
    (directory,) = struct.unpack_from(_CLASSIC.pointer_format, tiff, len(_CLASSIC.mark))
    (n_entries,) = struct.unpack_from(_CLASSIC.count_format, tiff, directory)
    entry_end = directory + struct.calcsize(_CLASSIC.count_format)
    fields = {}
    for _ in range(n_entries):
        tag, field_type, count, pointer = _CLASSIC_ENTRY.unpack_from(tiff, entry_end)
        entry_end += _CLASSIC_ENTRY.size
        if tag in _OF_EVERY_LEVEL or tag in _OF_THE_FINEST:
            size = count * _ITEM_BYTES[field_type]
            start = pointer if size > _CLASSIC_VALUE_BYTES else entry_end - _CLASSIC_VALUE_BYTES
            fields[tag] = Field(field_type, tiff[start : start + size])
    return fields


def assemble(file: IO[bytes], fields: Fields, levels: Sequence[Level], store: IO[bytes], *, floats: bool) -> None:
    """Write the whole file. `levels` run from the finest. `store` holds their encoded tiles, in any order."""
    predictor = _FLOAT_PREDICTOR if floats else _INTEGER_PREDICTOR
    fields = {**fields, _Tag.PREDICTOR: _short(predictor)}
    data_bytes = sum(span.size for level in levels for span in level.stored.values())
    # The head says where the tiles are, which depends on its own length. So it is made twice.
    variant = _CLASSIC
    head_bytes = len(_head(fields, levels, variant, data_start=None))
    if head_bytes + data_bytes >= _CLASSIC_LIMIT:
        variant = _BIG
        head_bytes = len(_head(fields, levels, variant, data_start=None))
    file.write(_head(fields, levels, variant, data_start=head_bytes))
    for level in reversed(levels):
        for _, span in sorted(level.stored.items()):
            store.seek(span.start)
            file.write(store.read(span.size))


def _head(fields: Fields, levels: Sequence[Level], variant: _Variant, data_start: int | None) -> bytes:
    """All that comes before the tiles. Without `data_start` only its length is right."""
    directories: list[Fields] = []
    position = data_start
    for depth, level in reversed(list(enumerate(levels))):
        shape_in_tiles = [math.ceil(side / TILE_CELLS) for side in level.shape]
        offsets = np.zeros(shape_in_tiles, variant.pointer_format)
        sizes = np.zeros(shape_in_tiles, "<u4")
        if position is not None:
            for place, span in sorted(level.stored.items()):
                offsets[place] = position + _LEADER_BYTES
                sizes[place] = span.size - _LEADER_BYTES - _TRAILER_BYTES
                position += span.size
        directory = _directory(fields, level.shape, is_overview=depth > 0)
        directory[_Tag.TILE_OFFSETS] = Field(variant.pointer_type, offsets.tobytes())
        directory[_Tag.TILE_BYTES] = Field(_Type.LONG, sizes.tobytes())
        directories.insert(0, directory)
    return _packed(directories, variant)


def _directory(fields: Fields, shape: tuple[int, int], *, is_overview: bool) -> Fields:
    """The fields of one level, but for its tables of tiles."""
    directory = dict(fields)
    if is_overview:
        directory = {tag: field for tag, field in fields.items() if tag not in _OF_THE_FINEST}
        directory[_Tag.IS_OVERVIEW] = _long(1)
    height, width = shape
    directory[_Tag.HEIGHT] = _long(height)
    directory[_Tag.WIDTH] = _long(width)
    directory[_Tag.COMPRESSION] = _short(_DEFLATE)
    directory[_Tag.TILE_HEIGHT] = _short(TILE_CELLS)
    directory[_Tag.TILE_WIDTH] = _short(TILE_CELLS)
    return directory


def _short(value: int) -> Field:
    return Field(_Type.SHORT, struct.pack("<H", value))


def _long(value: int) -> Field:
    return Field(_Type.LONG, struct.pack("<I", value))


def _packed(directories: list[Fields], variant: _Variant) -> bytes:
    """The header and the directories. The long tables of tiles go last, so that one small read finds each directory."""
    pointer_bytes = struct.calcsize(variant.pointer_format)
    no_pointer = bytes(pointer_bytes)
    head = bytearray(variant.mark + no_pointer + _LAYOUT_NOTE)

    def append(content: bytes, pointer_at: int) -> None:
        """Add content at the next even position, and write that position into an earlier pointer."""
        head.extend(bytes(len(head) % 2))
        struct.pack_into(variant.pointer_format, head, pointer_at, len(head))
        head.extend(content)

    # The header points to the first directory, and each directory to the next.
    link_at = len(variant.mark)
    tile_tables: dict[int, bytes] = {}
    for directory in directories:
        append(struct.pack(variant.count_format, len(directory)), link_at)
        long_values: dict[int, bytes] = {}
        for tag, field in sorted(directory.items()):
            count = len(field.content) // _ITEM_BYTES[field.type]
            head += struct.pack("<HH", tag, field.type) + struct.pack(variant.pointer_format, count)
            if len(field.content) <= pointer_bytes:
                head += field.content.ljust(pointer_bytes, b"\0")
                continue
            waiting = tile_tables if tag in (_Tag.TILE_OFFSETS, _Tag.TILE_BYTES) else long_values
            waiting[len(head)] = field.content
            head += no_pointer
        link_at = len(head)
        head += no_pointer
        for pointer_at, content in long_values.items():
            append(content, pointer_at)
    for pointer_at, content in tile_tables.items():
        append(content, pointer_at)
    return bytes(head)
