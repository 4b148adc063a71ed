"""From the `map` settings to a World."""

import bz2
import gzip
import lzma
import stat
import zlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from tracking_core.common.limits import MAX_MAP_PBF, MAX_MAP_TEXT
from tracking_core.common.text_encoding import encoding_of
from tracking_core.errors import InputError
from tracking_core.geometry.maps.features import CUT_IT, Features
from tracking_core.geometry.maps.geojson import read_geojson
from tracking_core.geometry.maps.layout import lay_out
from tracking_core.geometry.maps.osm import read_pbf, read_xml
from tracking_core.geometry.maps.settings import MapSettings
from tracking_core.geometry.maps.towns import generate_town
from tracking_core.geometry.maps.world import World

OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
ARCHIVES = b"PK\x03\x04", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"

_town = lru_cache(4)(generate_town)


def is_town(name: str) -> bool:
    """Whether this value of `map.file` asks for a generated town."""
    return name.partition(":")[0] == "town"


def load_world(settings: MapSettings) -> World:
    """The map that the settings name, shared by all who ask. Raises InputError if unusable."""
    if not settings.file:
        return World()
    if is_town(settings.file):
        _, colon, seed = settings.file.partition(":")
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
def _load(path: Path, _size: int, _changed: int, settings: MapSettings) -> World:
    return lay_out(_read(path), settings, path.name)


def _read(path: Path) -> Features:
    """The content tells the format, since browsers save exports under any name."""
    data = _unpacked(path)
    binary = b"\x09OSMHeader" in data[:32]
    if len(data) > (most := MAX_MAP_PBF if binary else MAX_MAP_TEXT):
        raise InputError(f"it holds over {most / 1e6:.0f} MB. {CUT_IT}")
    if binary:
        return read_pbf(data)
    text = _decode(data)
    opening = text.lstrip()[:20]
    if opening.startswith("<"):
        return read_xml(text)
    if opening.startswith(("{", "[")):
        return read_geojson(text)
    fault = f"starts with {opening!r}" if opening else "is empty"
    raise InputError(f"it {fault}. Export it as OpenStreetMap XML, PBF or GeoJSON.")


def _unpacked(path: Path) -> bytes:
    """Its bytes, or enough of them to show that there are too many."""
    with path.open("rb") as stream:
        head = stream.read(8)
        stream.seek(0)
        if head.startswith(ARCHIVES):
            raise InputError("it is an archive. Unpack it first.")
        opener = next((OPENERS[magic] for magic in OPENERS if head.startswith(magic)), None)
        if opener is None:
            return stream.read(MAX_MAP_TEXT + 1)
        try:
            with opener(stream) as unpacked:
                return bytes(unpacked.read(MAX_MAP_TEXT + 1))
        except (EOFError, OSError, zlib.error, lzma.LZMAError):
            raise InputError("it is compressed, and damaged. Download it again.") from None


def _decode(data: bytes) -> str:
    """All that is read is ASCII, so every 8-bit code page may pass for UTF-8."""
    return data.decode(encoding_of(data), "replace").lstrip("\ufeff").rstrip("\0\x1a")
