"""The bytes of a cloud-optimised GeoTIFF: directories first, then the tiles from the coarsest level to the finest.

Written by hand because GDAL's COG driver only copies a finished raster, and visits every tile however few hold data:
seconds for one logger's surface on a wide grid. GDAL still encodes the CRS and the metadata.
"""

import struct
import zlib
from collections.abc import Sequence
from typing import IO, NamedTuple

import numpy as np

TILE_CELLS = 256

_SHORT, _LONG, _LONG8 = 3, 4, 16
_ITEM_BYTES = {2: 1, _SHORT: 2, _LONG: 4, 12: 8, _LONG8: 8}
_IS_OVERVIEW, _WIDTH, _HEIGHT, _COMPRESSION, _PREDICTOR = 254, 256, 257, 259, 317
_TILE_WIDTH, _TILE_HEIGHT, _TILE_OFFSETS, _TILE_BYTES = 322, 323, 324, 325
_DEFLATE = 8
_OF_EVERY_LEVEL = {258, 262, 277, 284, 339, 42113}  # the type of the cells, and nodata
_OF_THE_FINEST = {33550, 33922, 34264, 34735, 34736, 34737, 42112}  # the transform, the CRS and GDAL's metadata
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_PREAMBLE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(_LAYOUT), _LAYOUT)
_FRAME_BYTES = 8
_CLASSIC_LIMIT = 2**32

Fields = dict[int, tuple[int, bytes]]
"""The type and the content of each TIFF tag."""


class Level(NamedTuple):
    shape: tuple[int, int]
    stored: dict[tuple[int, int], tuple[int, int]]
    """Where each tile that holds data starts in the store, and its length, by row and column of tiles."""


def encode(tile: np.ndarray) -> bytes:
    """Differences along each row, deflated, between the leader and the trailer that the layout promises."""
    if tile.dtype.kind == "f":  # floats are differenced as bytes, the most significant of a row first
        planes = tile.view(np.uint8).reshape(*tile.shape, -1)[..., ::-1]
        tile = planes.transpose(0, 2, 1).reshape(len(tile), -1)
    steps = tile.copy()
    steps[:, 1:] -= tile[:, :-1]
    # Differences repeat as runs or not at all, so a search for other repeats would double the time for little.
    deflater = zlib.compressobj(1, strategy=zlib.Z_RLE)
    packed = deflater.compress(steps.data) + deflater.flush()
    return struct.pack("<I", len(packed)) + packed + packed[-4:]


def read_fields(tiff: bytes) -> Fields:
    """What describes the cells and their place, from a little-endian TIFF that GDAL wrote."""
    (start,) = struct.unpack_from("<I", tiff, 4)
    fields = {}
    for entry in range(start + 2, start + 2 + 12 * struct.unpack_from("<H", tiff, start)[0], 12):
        tag, kind, count, offset = struct.unpack_from("<HHII", tiff, entry)
        if tag in _OF_EVERY_LEVEL | _OF_THE_FINEST:
            size = count * _ITEM_BYTES[kind]
            first = offset if size > 4 else entry + 8
            fields[tag] = kind, tiff[first : first + size]
    return fields


def assemble(file: IO[bytes], fields: Fields, floats: bool, levels: Sequence[Level], store: IO[bytes]) -> None:
    """`levels` run from the finest. `store` holds their encoded tiles, in any order."""
    data_bytes = sum(size for level in levels for _, size in level.stored.values())
    big = False
    head_bytes = len(_head(fields, floats, levels, None, big))
    if head_bytes + data_bytes >= _CLASSIC_LIMIT:
        big = True
        head_bytes = len(_head(fields, floats, levels, None, big))
    file.write(_head(fields, floats, levels, head_bytes, big))
    for level in reversed(levels):
        for _, (start, size) in sorted(level.stored.items()):
            store.seek(start)
            file.write(store.read(size))


def _head(fields: Fields, floats: bool, levels: Sequence[Level], data_start: int | None, big: bool) -> bytes:
    """All that comes before the tiles. Without `data_start` only its length is right."""
    directories: list[Fields] = []
    for depth, level in reversed(list(enumerate(levels))):
        offsets, sizes = np.zeros((2, *(-(-side // TILE_CELLS) for side in level.shape)), "<u8" if big else "<u4")
        if data_start is not None:
            for place, (_, size) in sorted(level.stored.items()):
                offsets[place], sizes[place] = data_start + 4, size - _FRAME_BYTES
                data_start += size
        shorts = {_COMPRESSION: _DEFLATE, _PREDICTOR: 2 + floats, _TILE_WIDTH: TILE_CELLS, _TILE_HEIGHT: TILE_CELLS}
        longs = {_HEIGHT: level.shape[0], _WIDTH: level.shape[1]} | ({_IS_OVERVIEW: 1} if depth else {})
        own = {tag: field for tag, field in fields.items() if not depth or tag in _OF_EVERY_LEVEL}
        own |= {tag: (_SHORT, struct.pack("<H", value)) for tag, value in shorts.items()}
        own |= {tag: (_LONG, struct.pack("<I", value)) for tag, value in longs.items()}
        own[_TILE_OFFSETS] = _LONG8 if big else _LONG, offsets.tobytes()
        own[_TILE_BYTES] = _LONG, sizes.astype("<u4").tobytes()
        directories.insert(0, own)
    return _packed(directories, big)


def _packed(directories: list[Fields], big: bool) -> bytes:
    """The long tables of tiles go last, so that one small request finds every directory."""
    magic, counter, pointer = (b"II+\0\x08\0\0\0", "<Q", "<Q") if big else (b"II*\0", "<H", "<I")
    word = struct.calcsize(pointer)
    head = bytearray(magic + bytes(word) + _PREAMBLE)
    link, tables = len(magic), list[tuple[bytes, int]]()

    def append(content: bytes, pointed_from: int) -> None:
        head.extend(bytes(len(head) % 2))
        struct.pack_into(pointer, head, pointed_from, len(head))
        head.extend(content)

    for fields in directories:
        append(struct.pack(counter, len(fields)), link)
        too_long: list[tuple[bytes, int]] = []
        for tag, (kind, content) in sorted(fields.items()):
            head += struct.pack("<HH", tag, kind) + struct.pack(pointer, len(content) // _ITEM_BYTES[kind])
            if len(content) > word:
                (tables if tag in (_TILE_OFFSETS, _TILE_BYTES) else too_long).append((content, len(head)))
            head += content[:word].ljust(word, b"\0")
        link = len(head)
        head += bytes(word)
        for content, pointed_from in too_long:
            append(content, pointed_from)
    for content, pointed_from in tables:
        append(content, pointed_from)
    return bytes(head)
