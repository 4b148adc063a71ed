"""Join the assets and a run's data into one file that needs nothing else."""

import base64
import hashlib
import html
import json
import math
from collections.abc import Mapping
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


def render(title: str, data: Mapping[str, Any]) -> str:
    """The page. Its policy lets the browser run its own script alone, and fetch nothing."""
    style = _asset("report.css")
    script = "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    policy = (
        "default-src 'none'; base-uri 'none'; img-src data:; "
        f"style-src '{_digest(style)}'; script-src '{_digest(script)}'"
    )
    return Template(_asset("report.html")).substitute(
        policy=policy,
        title=html.escape(title),
        style=style,
        script=script,
        # With no "<" left, no name can close the element that holds the data.
        data=json.dumps(_plain(data), separators=(",", ":")).replace("<", "\\u003c"),
    )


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
