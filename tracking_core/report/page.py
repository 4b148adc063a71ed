"""Join the assets and a run's data into one file that needs nothing else."""

import base64
import hashlib
import html
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = (
    "text",
    "unpack",
    "run",
    "framing",
    "viewport",
    "paint",
    "video",
    "ground",
    "layers",
    "scene",
    "charts",
    "inspector",
    "summary",
    "player",
    "main",
)
"""They become one module, in this order: each uses only what those before it declare."""


def parts(title: str, data: Mapping[str, Any]) -> Iterator[str]:
    """The page, piece by piece. Its policy lets the browser run its script, and fetch nothing."""
    style = _asset("report.css")
    script = "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    policy = (
        "default-src 'none'; base-uri 'none'; img-src data:; "
        f"style-src '{_digest(style)}'; script-src '{_digest(script)}'"
    )
    words = {"policy": policy, "title": html.escape(title), "style": style, "script": script}
    before, after = _asset("report.html").split("$data")
    yield Template(before).substitute(words)
    for piece in json.JSONEncoder(separators=(",", ":")).iterencode(_plain(data)):
        # With no "<" left, no name can close the element that holds the data.
        yield piece.replace("<", "\\u003c")
    yield Template(after).substitute(words)


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _plain(value: Any) -> Any:
    """`value` in JSON's types, which have no NaN or infinity."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
