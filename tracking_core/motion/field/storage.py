"""A saved flow field: a NumPy .npz archive."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tracking_core.common.archives import Archive, checked
from tracking_core.motion.field.flow_field import FlowField
from tracking_core.motion.settings import MAX_NODES

FILE = Archive("field", 1)


def save_field(path: Path, field: FlowField) -> None:
    """Only an older field is ever replaced. Raises OutputError."""
    header = {"kind": field.kind, "length": field.length, "sigma": field.sigma}
    arrays = {"nodes": field.nodes, "weights": field.weights, "covariance": field.covariance}
    FILE.save(path, header, arrays, _restore)


def load_field(path: Path) -> FlowField:
    """Raises InputError."""
    return FILE.load(path, _restore)


def _restore(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> FlowField:
    length, sigma, count = float(header["length"]), float(header["sigma"]), len(arrays["nodes"])
    sound = 0.0 < length < 1e12 and 0.0 < sigma < 1e12 and count <= MAX_NODES
    if not sound or header["kind"] not in ("velocity", "acceleration"):
        raise ValueError("impossible field")
    field = FlowField(header["kind"], length, sigma, count)
    shapes = {"nodes": (count, 2), "weights": (2 * count,), "covariance": (2 * count, 2 * count)}
    for name, shape in shapes.items():
        setattr(field, name, checked(arrays[name].astype(float), shape))
    np.linalg.cholesky(field.covariance + 1e-9 * np.eye(2 * count))  # Its error is a ValueError.
    if len(np.unique(field.nodes, axis=0)) < count:
        raise ValueError("a node is repeated")
    return field
