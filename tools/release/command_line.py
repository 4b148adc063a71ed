"""The sub-commands and flags as plain data, and what a later state of them would break."""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from unittest.mock import patch

from tracking_core.cli.main import main

Command = dict[str, dict[str, Any]]
"""Its arguments by flag, or for a positional one by its place."""

SAMPLES = ("0", "3", "0.5", "640x480", "some/name")
"""An argument's type is described by which of these it takes."""


def describe() -> dict[str, Command]:
    """Every command, by the words that start it."""
    with patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    ) as parse:
        main([])
    return dict(_commands("keepsight", parse.call_args.args[0]))


def _commands(words: str, parser: argparse.ArgumentParser) -> Iterator[tuple[str, Command]]:
    command: Command = {}
    places = 0
    for action in parser._actions:  # argparse has no public list of them.
        if action.nargs == argparse.PARSER and isinstance(action.choices, dict):
            for name, inner in action.choices.items():
                yield from _commands(f"{words} {name}", inner)
            continue
        places += not action.option_strings
        for name in action.option_strings or [f"positional {places}"]:
            command[name] = {
                "action": type(action).__name__.strip("_"),
                "count": action.nargs,
                "required": action.required,
                "default": None if action.default is None else str(action.default),
                "takes": list(_taken(action)),
            }
    yield words, command


def _taken(action: Any) -> Iterator[str]:
    for text in () if action.nargs == 0 else action.choices or SAMPLES:
        with suppress(ValueError, argparse.ArgumentTypeError):
            (action.type or str)(text)
            yield text


def breaks(old: Command, new: Command) -> Iterator[str]:
    """The ways in which a command line that `old` took could fail or mean another thing."""
    for name, argument in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for key in ("action", "count", "default"):
            if argument[key] != new[name][key] and not (key == "default" and argument["required"]):
                yield f"{name}: {key} was {argument[key]}, and is {new[name][key]}"
        for text in set(argument["takes"]) - set(new[name]["takes"]):
            yield f"{name} no longer takes {text}"
    for name, argument in new.items():
        if argument["required"] and not old.get(name, {}).get("required"):
            yield f"{name} is now required"
