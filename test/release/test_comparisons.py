"""The comparisons with a release let additions pass, and notice whatever breaks a program."""

import sys
from copy import deepcopy
from importlib import import_module

import pytest

from tools.release import command_line, python_api

SOURCE = """
from abc import ABC, abstractmethod
from dataclasses import dataclass

@dataclass
class Shape(ABC):
    width: float
    height: float = 1.0

    def __post_init__(self):
        self.area = self.width * self.height

    def grown(self, factor, *, keep=True):
        pass

    @property
    def name(self):
        pass

    @name.setter
    def name(self, text):
        pass
"""


@pytest.mark.parametrize(
    ("before", "after", "harmless"),
    [
        ("height: float = 1.0", "height: float = 1.0; depth: float = 0.0", True),
        ("factor, *", "factor=2.0, centre=None, *", True),
        ("keep=True", "exact=False, keep=True", True),
        ("height: float = 1.0", "depth: float = 0.0; height: float = 1.0", False),
        ("height: float = 1.0", "height: float = 2.0", False),
        ("height: float = 1.0", "height: float", False),
        ("self.area", "self.size", False),
        ("factor, *", "scale, *", False),
        ("factor, *", "*, factor", False),
        ("factor, *", "factor, centre, *", False),
        ("def grown", "def scaled", False),
        ("    def grown", "    @abstractmethod\n    def grown", False),
        ("    def grown", "    @property\n    def grown", False),
        ("@name.setter", "@property", False),
    ],
)
def test_changes_to_a_class(tmp_path, monkeypatch, before, after, harmless):
    (tmp_path / "shape_old.py").write_text(SOURCE)
    (tmp_path / "shape_new.py").write_text(SOURCE.replace(before, after))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(python_api, "PACKAGES", ("shape_",))
    try:
        modules = [import_module(name).__name__ for name in ("shape_old", "shape_new")]
        old, new = (python_api.describe(f"{module}:Shape") for module in modules)
    finally:
        del sys.modules["shape_old"], sys.modules["shape_new"]
    assert (list(python_api.breaks(old, new)) == []) == harmless


@pytest.mark.parametrize(
    ("flag", "change", "harmless"),
    [
        ("--solver", {"takes": ["auto", "lp", "admm", "exact", "greedy"]}, True),
        ("--new", {"required": False}, True),
        ("--solver", {"takes": ["auto", "lp"]}, False),
        ("--order", {"default": "1.0"}, False),
        ("--cutoff", {"required": True}, False),
        ("--new", {"required": True}, False),
        ("positional 2", {"count": None}, False),
    ],
)
def test_changes_to_a_command(flag, change, harmless):
    old = command_line.describe()["keepsight score"]
    new = deepcopy(old) | {flag: old.get(flag, {}) | change}
    assert (list(command_line.breaks(old, new)) == []) == harmless
