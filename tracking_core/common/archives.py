"""What keepsight has learned, as a NumPy .npz archive with a JSON header and no pickled objects."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tracking_core.common.drafts import replacing
from tracking_core.common.limits import MAX_ARCHIVE
from tracking_core.errors import InputError, OutputError

DAMAGE = (
    ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile,
    zlib.error,
)  # fmt: skip

Content = TypeVar("Content")
Restore = Callable[[Mapping[str, Any], Mapping[str, Any]], Content]
"""Takes the header and the arrays. It raises ValueError or KeyError if they are damaged."""


@dataclass(frozen=True)
class Archive:
    """The format "keepsight `name`", which a run folder holds as `name`.npz."""

    name: str
    version: int

    def save(
        self,
        path: Path,
        header: Mapping[str, Any],
        arrays: Mapping[str, Any],
        restore: Restore[Any],
    ) -> None:
        """Only a file that `restore` takes is ever replaced. Raises OutputError."""
        header = {"format": f"keepsight {self.name}", "format_version": self.version, **header}
        try:
            if path.exists():
                try:
                    self.load(path, restore)
                except InputError:
                    raise OutputError(
                        f"{path} exists and is no saved {self.name}. Choose another name."
                    ) from None
            packed = BytesIO()  # numpy 1.26 leaves a file open if the disk is full.
            np.savez_compressed(packed, header=np.array(json.dumps(header)), **arrays)
            with replacing(path, f"{self.name}.npz") as draft:
                draft.write_bytes(packed.getbuffer())
        except OSError as error:
            raise OutputError(
                f"Cannot write {path}: {error.strerror}. Choose another place."
            ) from None

    def load(self, path: Path, restore: Restore[Content]) -> Content:
        """Raises InputError."""
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_ARCHIVE:
                    raise InputError(
                        f"{path} unpacks to over the limit of {MAX_ARCHIVE / 1e6:,.0f} MB. "
                        f"Give the {self.name}.npz of a run."
                    )
            with np.load(path, allow_pickle=False) as arrays:
                header = json.loads(str(arrays["header"]))
                if header["format"] != f"keepsight {self.name}":
                    raise ValueError("another format")
                if header["format_version"] != self.version:
                    raise InputError(f"{path} was saved by a later release. Upgrade keepsight.")
                return restore(header, arrays)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        except DAMAGE:
            raise InputError(
                f"{path} is no saved {self.name}, or is damaged. Give the {self.name}.npz of a run."
            ) from None


def checked(array: Any, shape: tuple[int, ...]) -> Any:
    """`array`, if it is finite and of this shape. Else it raises ValueError."""
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("damaged array")
    return array
