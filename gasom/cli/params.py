"""Reading `--param` and `--start-from`."""

import json
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from gasom.engine.space import Choice, Dimension, Dimensions, Int
from gasom.errors import InputError, check_choice


def parse_changes(space: Dimensions, assignments: Iterable[str]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for assignment in assignments:
        name, text = _split(space, assignment)
        dimension = space[name]
        if name in changes:
            raise InputError(f"--param names {name} twice. Give it once.")
        if isinstance(dimension, Choice) and text in map(str, dimension.options):
            changes[name] = [_parse_value(name, dimension, text)]  # it may hold a comma or colon
        elif ":" in text and not isinstance(dimension, Choice):
            low, high, *step = (_parse_value(name, dimension, part) for part in text.split(":", 2))
            grid = {"step": step[0], "log": False} if step else {}
            try:
                if dimension.step and not step and dimension.low <= low <= dimension.high:
                    dimension.locate(low)  # or every value would lie off the declared grid
                changes[name] = replace(dimension, low=low, high=high, **grid)
            except InputError as error:
                raise InputError(f"--param {assignment}: {error}") from None
        else:
            changes[name] = [_parse_value(name, dimension, part) for part in text.split(",")]
    return changes


def parse_starts(space: Dimensions, texts: list[str]) -> list[dict[str, Any]] | Path:
    """Starting points, or one run folder."""
    folders = [t for t in texts if os.path.isdir(t) or not ("=" in t or t.lstrip().startswith("{"))]  # noqa: PTH112
    if folders and len(texts) > 1:
        raise InputError("--start-from takes one run folder, or else points such as a=1,b=x.")
    if folders and not Path(folders[0]).expanduser().exists():
        raise InputError(
            f"Cannot read --start-from {folders[0]!r}. Write NAME=VALUE,NAME=VALUE, or name a run "
            "folder."
        )
    return Path(folders[0]) if folders else [_parse_start(space, text) for text in texts]


def _parse_start(space: Dimensions, text: str) -> dict[str, Any]:
    """Read `a=1,b=x`, or a JSON object as found in result.json."""
    if text.lstrip().startswith("{"):
        try:
            return json.loads(text)
        except ValueError as error:
            raise InputError(f"--start-from {text} is not valid JSON: {error}.") from None
    pairs = (_split(space, assignment) for assignment in text.split(","))
    return {name: _parse_value(name, space[name], value) for name, value in pairs}


def _split(space: Dimensions, assignment: str) -> tuple[str, str]:
    name, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not text:
        raise InputError(f"Cannot read {assignment!r}. Write NAME=LO:HI, NAME=A,B or NAME=VALUE.")
    check_choice("parameter", name, space)
    return name, text


def _parse_value(name: str, dimension: Dimension, text: str) -> Any:
    text = text.strip()
    if isinstance(dimension, Choice):
        options = {str(option): option for option in dimension.options}
        spelled = next((known for known in options if known.lower() == text.lower()), text)
        spelled = text if text in options else spelled
        check_choice(f"{name} option", spelled, options)
        return options[spelled]
    try:
        return int(text) if isinstance(dimension, Int) else float(text)
    except ValueError:
        kind = "whole numbers" if isinstance(dimension, Int) else "numbers"
        raise InputError(
            f"The parameter {name} takes {kind}, not {text!r}. In --param, a range is LO:HI."
        ) from None
