"""From the `map` settings to a World."""

import codecs
import stat
from functools import lru_cache
from pathlib import Path

from tracking_core.errors import InputError
from tracking_core.geometry.map_features import CUT_IT, Features
from tracking_core.geometry.map_geojson import read_geojson
from tracking_core.geometry.map_layout import lay_out
from tracking_core.geometry.map_osm import read_pbf, read_xml
from tracking_core.geometry.map_settings import MapSettings
from tracking_core.geometry.towns import generate_town
from tracking_core.geometry.world import World

MAX_TEXT, MAX_PBF = 100 * 10**6, 20 * 10**6
"""Bytes. Either holds a large city."""
PACKED = b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"\xfd7zXZ"

_town = lru_cache(4)(generate_town)


def load_world(settings: MapSettings) -> World:
    """The map that the settings name, shared by all who ask. Raises InputError if it is unusable."""
    if not settings.file:
        return World()
    name, colon, seed = settings.file.partition(":")
    if name == "town":
        if colon and not (seed.isdecimal() and len(seed) < 20):
            raise InputError("map.file: a town's seed is a whole number, as in town:7.")
        return _town(int(seed or 0))
    try:
        path = Path(settings.file).expanduser().absolute()
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("it is not a file. Give a .osm, .osm.pbf or .geojson file.")
        return _load(path, status.st_size, status.st_mtime_ns, settings)
    except (OSError, ValueError, RuntimeError) as error:
        reason = f"{getattr(error, 'strerror', None) or error}. Check map.file, or set it to town."
    except InputError as error:
        reason = str(error)
    raise InputError(f"Cannot use the map {settings.file}: {reason}")


@lru_cache(2)
def _load(path: Path, size: int, _changed: int, settings: MapSettings) -> World:
    return lay_out(_read(path, size), settings, path.name)


def _read(path: Path, size: int) -> Features:
    """The content tells the format, since browsers save exports under any name."""
    with path.open("rb") as stream:
        head = stream.read(32)
        if head.startswith(PACKED):
            raise InputError("it is compressed. Unpack it first.")
        binary = b"\x09OSMHeader" in head
        if size > (most := MAX_PBF if binary else MAX_TEXT):
            raise InputError(f"it has {size / 1e6:.0f} MB, over {most / 1e6:.0f} MB. {CUT_IT}")
        data = head + stream.read(size)
    if binary:
        return read_pbf(data)
    text = _decode(data)
    opening = text[:4096].lstrip()[:1]
    if opening == "<":
        return read_xml(text)
    if opening in ("{", "["):
        return read_geojson(text)
    raise InputError("it is not OpenStreetMap XML, PBF or GeoJSON. Export it as one of these.")


def _decode(data: bytes) -> str:
    """All that is read is ASCII, so every 8-bit code page may pass for UTF-8."""
    encoding = "utf-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    return data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a")
