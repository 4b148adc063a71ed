"""The shape of the source tree."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def modules(*packages):
    return [path for package in packages for path in (ROOT / package).rglob("*.py")]


def test_no_folder_has_over_twenty_modules():
    paths = modules("tracking_core", "tracking_nodes", "benchmarks", "test", "tools")
    assert {str(k): n for k, n in Counter(path.parent for path in paths).items() if n > 20} == {}


def test_no_class_name_is_used_twice():
    trees = [ast.parse(p.read_text("utf-8")) for p in modules("tracking_core", "tracking_nodes")]
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
