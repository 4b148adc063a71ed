"""YAML as people write it, within limits. It yields plain data: no tag builds an object."""

import re
from pathlib import Path
from typing import Any

import yaml

from tracking_core.common.text_encoding import encoding_of
from tracking_core.errors import SettingsError

MAX_BYTES = 1_000_000
MAX_NESTING = 12
"""Levels of groups and lists."""
MAX_VALUES = 50_000
"""Names, values, groups and lists, with each alias counted as all that it stands for."""
ROOMY = 10
"""Files that other programs write may have so many times the bytes and the values."""
LETTERS = 100
"""Long text counts as one more value for each so many letters."""
TAG = "tag:yaml.org,2002:"
PLAIN_TAGS = {TAG + name for name in ("null", "bool", "int", "float", "str", "seq", "map", "merge")}
NOT_A_NUMBER = re.compile(r"[-+]?0[\d_]+|.*:.*|.{40,}")
"""YAML 1.1 would take 010 for 8 and 1:30 for 90. As text they get the setting's own check."""
FENCE = re.compile(r"^```.*|[\ufeff\x1a]", re.MULTILINE)
"""What pasting and joining files leave behind."""
HARD_SPACE = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)
"""Where a web page or a word processor puts no-break spaces, and YAML needs plain ones."""


class _RefusalError(yaml.MarkedYAMLError):
    """Valid YAML that is not taken. Its note says what to change."""

    def __init__(self, problem: str, note: str, mark: Any) -> None:
        super().__init__(problem=problem, problem_mark=mark, note=note)


class LimitedLoader(yaml.SafeLoader):
    """Refuses a text past MAX_NESTING, or past `room` times MAX_VALUES."""

    def __init__(self, text: str, room: int = 1) -> None:
        super().__init__(text)
        self._most = room * MAX_VALUES
        self._depth = self._deepest = self._count = 0
        self._extents: dict[int, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Count while parsing, so that a file past a limit is neither read on nor expanded."""
        event = self.peek_event()
        if isinstance(event, yaml.AliasEvent):
            node = super().compose_node(parent, index)
            # One that is not finished holds the alias, and so has no end.
            self._grow(*self._extents.get(id(node), (0, MAX_NESTING + 1)), event)
            return node
        before, deepest, self._deepest = self._count, self._deepest, 0
        level = int(isinstance(event, yaml.CollectionStartEvent))
        self._grow(1 + len(getattr(event, "value", "")) // LETTERS, level, event)
        self._depth += level
        node = super().compose_node(parent, index)
        self._depth -= level
        if event.anchor:
            self._extents[id(node)] = self._count - before, self._deepest - self._depth
        self._deepest = max(self._deepest, deepest)
        return node

    def _grow(self, count: int, levels: int, event: Any) -> None:
        self._count += count
        self._deepest = max(self._deepest, self._depth + levels)
        if self._deepest > MAX_NESTING:
            problem = f"nested too deeply, past {MAX_NESTING} levels"
            raise _RefusalError(problem, "Write group.setting: value", event.start_mark)
        if self._count > self._most:
            problem = f"more than {self._most} values, with aliases written out"
            raise _RefusalError(problem, "Shorten it", event.start_mark)


class _Loader(LimitedLoader):
    """Builds only plain values."""

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        kind = node.tag.removeprefix(TAG)
        if isinstance(node, yaml.ScalarNode) and (
            kind in ("timestamp", "value")
            or (kind in ("int", "float") and NOT_A_NUMBER.fullmatch(node.value))
        ):
            return node.value
        try:
            if node.tag in PLAIN_TAGS:
                return super().construct_object(node, deep=True)
        except (ValueError, LookupError):
            pass
        problem = f"the tag {node.tag.replace(TAG, '!!')[:60]} does not apply"
        raise _RefusalError(problem, "Write a plain value", node.start_mark)

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        """As in ROS, a group that comes twice holds both parts, and the later of two values."""
        own = list(node.value) if isinstance(node, yaml.MappingNode) else []
        entries, seen = super().construct_mapping(node, deep), set()
        for key, value in own:
            if key.tag != TAG + "merge":
                name, part = self.construct_object(key), self.construct_object(value)
                entries[name] = _joined(entries[name], part) if name in seen else part
                seen.add(name)
        return entries


def _joined(first: Any, second: Any) -> Any:
    if isinstance(first, dict) and isinstance(second, dict):
        return first | {key: _joined(first.get(key), value) for key, value in second.items()}
    return first if isinstance(first, dict) and second is None else second


def parse_yaml(text: str, name: str, room: int = 1) -> Any:
    """The data in `text`, or SettingsError about `name`. Several documents are joined."""
    tree = None
    try:
        loader = _Loader(text, room)
        while loader.check_data():
            tree = _joined(tree, loader.get_data())
    except yaml.MarkedYAMLError as error:
        where = f"{name}, line {error.problem_mark.line + 1}" if error.problem_mark else name
        if isinstance(error, _RefusalError):
            raise SettingsError(f"{where}: {error.problem}. {error.note}.") from None
        raise SettingsError(
            f"{where} is not valid YAML ({str(error.problem)[:120]}). Check its brackets and "
            "quotes, and indent with spaces."
        ) from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise SettingsError(
            f"{name} holds characters that are no text. Save it as UTF-8."
        ) from None
    return tree


def read_data(path: Path, room: int = 1) -> Any:
    """The data in a YAML file, which may reach `room` times the limits. Raises SettingsError."""
    most = room * MAX_BYTES
    try:
        with path.open("rb") as stream:
            data = stream.read(most + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > most:
        raise SettingsError(f"{path} is over {most // 10**6} MB. Give a file of settings.")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    text = HARD_SPACE.sub(lambda spaces: " " * len(spaces[0]), FENCE.sub("", text))
    return parse_yaml(text, str(path), room)


def read_yaml(path: Path) -> dict[Any, Any]:
    """The mapping in a YAML file."""
    tree = read_data(path)
    if tree is not None and not isinstance(tree, dict):
        raise SettingsError(f"{path} must hold 'name: value' lines, with a space after the colon.")
    return tree or {}
