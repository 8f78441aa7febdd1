"""Noticing that trials train a model which gasom cannot put back as it was."""

import sys
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from gasom.usercode import keras_objects, torch_objects
from gasom.usercode.ownership import is_gasom_definition
from gasom.usercode.snapshot import Snapshot, checksum
from gasom.usercode.walk import Survey

_SHARE = 0.02  # of the time between two checks, at most, goes to the second
_UNNOTICED = 0.01  # seconds; so quick a check follows every trial


class WeightWatch:
    def __init__(self, objects: Iterable[Any], continues_fits: bool = False) -> None:
        """With `continues_fits` any estimator counts, and else only one with a warm start."""
        self._models = [one for one in objects if _is_model(one, continues_fits)]
        self._before = self._checksums()
        self._next_check = 0.0

    @classmethod
    def of_code(cls, code: object) -> "WeightWatch":
        is_ours = is_gasom_definition(type(code))  # it makes a model for each trial
        if is_ours or not {"torch", "keras", "sklearn"} & sys.modules.keys():
            return cls(())
        survey = _Objects.over(code)
        return cls(survey.objects.values(), "partial_fit" in survey.reach.texts)

    def first_changed(self) -> str | None:
        """The class of a model whose weights have changed. After naming one, it looks no more."""
        if not self._models or (started := time.monotonic()) < self._next_check:
            return None
        cpu = time.thread_time()
        pairs = zip(self._models, self._before, self._checksums(), strict=True)
        changed = next((type(model).__name__ for model, old, new in pairs if old != new), None)
        spent = time.thread_time() - cpu
        self._next_check = started + spent / _SHARE * (spent > _UNNOTICED)
        self._models = [] if changed else self._models
        return changed

    def _checksums(self) -> list[list[int]]:
        return [[checksum(array) for array in _weights(model)] for model in self._models]


class _Objects(Survey):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.objects: dict[int, Any] = {}

    def _add_object(self, value: Any) -> None:
        self.objects[id(value)] = value
        super()._add_object(value)


def _is_model(value: Any, continues_fits: bool) -> bool:
    if torch_objects.is_module(value) or keras_objects.is_saved_by_keras(value):
        return True
    if torch_objects.is_tensor(value):
        return bool(value.requires_grad)
    if not hasattr(type(value), "get_params") or not hasattr(value, "__dict__"):
        return False
    return bool(vars(value).get("warm_start")) or (continues_fits and hasattr(value, "partial_fit"))


def _weights(model: Any) -> list[np.ndarray]:
    """A module's own, as those inside it are models too."""
    if torch_objects.is_module(model):
        held = [*model.parameters(recurse=False), *model.buffers(recurse=False)]
    elif keras_objects.is_saved_by_keras(model):
        held = list(getattr(model, "weights", ()))
    elif torch_objects.is_tensor(model):
        held = [model.detach()]
    else:
        held = [value for name, value in vars(model).items() if name.endswith("_")]
    held = [one.detach() if torch_objects.is_tensor(one) else one for one in held]  # no gradients
    found = Snapshot(held, None, contents=False).objects.values()
    return [one for one in found if isinstance(one, np.ndarray) and not one.dtype.hasobject]
