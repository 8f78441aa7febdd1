"""Real benchmark tasks, from a folder that is passed in.

The folder has `tasks.py`, whose `TASKS` names them and whose `load(name)` gives `.space`, `.loss`
and for some `.curve`, `.seconds` and `.losses`; and `reference.json`, with each task's `median`
loss and `optimum`.
"""

import json
import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

import gasom


@dataclass(frozen=True)
class Problem:
    name: str
    task: object
    median: float
    optimum: float

    @property
    def space(self):
        return {name: dimension(about) for name, about in self.task.space.items()}

    def regret(self, losses):
        """100 at the median loss of a random candidate, and 0 at the optimum."""
        return 100 * (np.asarray(losses) - self.optimum) / (self.median - self.optimum)


def load(folder):
    reference = json.loads(Path(folder, "reference.json").read_text())
    names = _tasks(folder).TASKS
    return [Problem(name, task(folder, name), **reference[name]) for name in names]


def task(folder, name):
    return _tasks(folder).load(name)


def _tasks(folder):
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    return import_module("tasks")


def dimension(about):
    when = about.get("when")
    if about["type"] == "choice":
        return gasom.Choice(about["values"], when=when)
    if about["type"] == "ordinal":  # given by its index
        return gasom.Int(0, len(about["values"]) - 1, when=when)
    kind = gasom.Int if about["type"] == "int" else gasom.Float
    return kind(about["low"], about["high"], log=about["log"], when=when)


def is_active(dimension, params):
    return all(params.get(parent) in on for parent, on in (dimension.when or {}).items())
