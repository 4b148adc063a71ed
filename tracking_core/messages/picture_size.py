"""The size that a picture's file claims, read from its header so that nothing is decoded."""

import re
import struct

JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
JPEG_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")
"""Those that have a length. Decoders skip whatever else lies between them."""
PNM = re.compile(rb"P[1-6]" + 2 * rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,18})")
TIFF_WIDTH, TIFF_HEIGHT = 256, 257
TIFF_NUMBERS = {1: "B", 3: "H", 4: "I", 8: "H", 9: "I", 16: "Q"}


def picture_size(data: bytes) -> tuple[int, int] | None:
    """Width and height; None if the header is broken or of an unknown format."""
    try:
        width, height = _size(data)
    except (struct.error, ValueError, LookupError, OverflowError):
        return None
    return width, height


def _size(data: bytes) -> tuple[int, ...]:
    if data.startswith(b"\xff\xd8"):
        return _jpeg(data)
    if data.startswith(b"\x89PNG"):
        return struct.unpack_from(">II", data, data.index(b"IHDR") + 4)
    if data.startswith((b"II", b"MM")):
        return _tiff(data)
    if data.startswith(b"BM"):
        layout = "<HH" if data[14] == 12 else "<ii"  # A negative height runs from the top.
        return tuple(map(abs, struct.unpack_from(layout, data, 18)))
    if data[8:12] == b"WEBP":
        return _webp(data)
    if data.startswith(b"GIF8"):
        return struct.unpack_from("<HH", data, 6)
    if data[4:8] == b"ftyp":  # AVIF
        return struct.unpack_from(">II", data, data.index(b"ispe") + 8)
    if data[4:8] == b"jP  " or data.startswith(b"\xff\x4f"):  # JPEG 2000
        return struct.unpack_from(">II", data, data.index(b"\xff\x4f\xff\x51") + 8)
    found = PNM.match(data, 0, 4096)
    return tuple(map(int, found.groups())) if found else ()


def _jpeg(data: bytes) -> tuple[int, ...]:
    place = 2
    while marker := JPEG_MARKER.search(data, place):
        if marker[0][1] in JPEG_FRAMES:
            return struct.unpack_from(">HH", data, marker.end() + 3)[::-1]
        place = marker.end() + struct.unpack_from(">H", data, marker.end())[0]
    return ()


def _tiff(data: bytes) -> tuple[int, ...]:
    order = "<" if data[0] == ord("I") else ">"
    big = struct.unpack_from(order + "H", data, 2)[0] == 43
    offset, counter, entry = ("Q", "Q", "HHQ8s") if big else ("I", "H", "HHI4s")
    (place,) = struct.unpack_from(order + offset, data, 8 if big else 4)
    (count,) = struct.unpack_from(order + counter, data, place)
    place += struct.calcsize(counter)
    entries = data[place : place + min(count, 2**16) * struct.calcsize(order + entry)]
    sides: dict[int, int] = {}
    for tag, kind, _, value in struct.iter_unpack(order + entry, entries):
        if tag in (TIFF_WIDTH, TIFF_HEIGHT):
            sides.setdefault(tag, struct.unpack_from(order + TIFF_NUMBERS[kind], value)[0])
    return sides[TIFF_WIDTH], sides[TIFF_HEIGHT]


def _webp(data: bytes) -> tuple[int, ...]:
    if data[12:16] == b"VP8X":
        return tuple(int.from_bytes(data[at : at + 3], "little") + 1 for at in (24, 27))
    if data[12:16] == b"VP8L":
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    return tuple(side & 0x3FFF for side in struct.unpack_from("<HH", data, 26))
