"""Compressed parts of a bag: unpacked within bounds, and as far as they go if they are cut off."""

import bz2
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame

from tracking_core.common.limits import MAX_RECORD
from tracking_core.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK = 2**20
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
UNPACKERS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
CORRUPT = OSError, EOFError, RuntimeError, zstd.ZstdError


class OversizeError(InputError):
    """A compressed block holds more than MAX_RECORD."""

    def __init__(self) -> None:
        super().__init__(
            f"A message or chunk unpacks to over the limit of {MAX_RECORD / 1e6:.0f} MB. "
            "Record smaller messages."
        )


def unpack(data: bytes, compression: str) -> bytes:
    """As much of a compressed block as is there. Raises OversizeError, or ValueError if corrupt."""
    if compression in ("", "none"):
        return data
    if _claimed_size(data, compression) > MAX_RECORD:
        raise OversizeError
    blocks, size = [], 0
    try:
        for block in _blocks(data, compression):
            blocks.append(block)
            if (size := size + len(block)) > MAX_RECORD:
                raise OversizeError
    except CORRUPT as error:
        raise ValueError(error) from None
    return b"".join(blocks)


def _blocks(data: bytes, compression: str) -> Iterator[bytes]:
    while data:  # Frames may follow each other.
        unpacker = UNPACKERS[compression]()
        yield unpacker.decompress(data, BLOCK)
        while not unpacker.eof and (block := unpacker.decompress(b"", BLOCK)):
            yield block
        data = unpacker.unused_data if unpacker.eof else b""


def _claimed_size(head: bytes, compression: str) -> int:
    """What a frame's header says that it holds, or 0."""
    with suppress(*CORRUPT):
        if compression == "zstd":
            return zstd.get_frame_info(head).decompressed_size or 0
        if compression == "lz4":
            return int(lz4.frame.get_frame_info(head)["content_size"])
    return 0


class WrittenPart:
    """A file up to the zeros that a power loss leaves where data had not yet reached the disk."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self.left = stream, stream.seek(0, os.SEEK_END)
        while self.left:
            start = stream.seek(max(self.left - BLOCK, 0))
            kept = len(stream.read(self.left - start).rstrip(b"\0"))
            self.left = start + kept
            if kept:
                break
        stream.seek(0)

    def read(self, size: int) -> bytes:
        """Up to `size` bytes. A corrupt length allocates no more than is there, or MAX_RECORD."""
        data = self._stream.read(min(size, self.left, MAX_RECORD))
        self.left -= len(data)
        return data


def unpack_file(source: Path, target: Path, starts: tuple[bytes, ...]) -> bool:
    """Expand a .zstd file as far as it goes, if it has one of these `starts`. True if whole."""
    with source.open("rb") as stream:
        size, free = _claimed_size(stream.read(32), "zstd"), shutil.disk_usage(target.parent).free
        if size > free:
            raise InputError(
                f"{source} unpacks to {size / 1e9:,.1f} GB, and the temporary folder has "
                f"{free / 1e9:,.1f} GB free. Set TMPDIR to a folder with more room."
            )
        stream.seek(0)
        if _expand(stream, target, starts):
            return True
        _expand(WrittenPart(stream), target, starts)  # Zeros may have passed for data.
        return False


def _expand(stream: Any, target: Path, starts: tuple[bytes, ...]) -> bool:
    with zstd.open(stream, "rb") as packed, target.open("wb") as plain:
        try:
            while block := packed.read1(BLOCK):
                if not (plain.tell() or block.startswith(starts)):
                    return False
                plain.write(block)
        except (EOFError, zstd.ZstdError):
            return False
    return True
