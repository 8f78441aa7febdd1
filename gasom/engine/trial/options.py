"""Options that a trial may edit without any later trial seeing it."""

import copy
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gasom.engine.space import Params


@contextmanager
def private_copies(params: Params) -> Iterator[Params]:
    with ExitStack() as restorations:
        yield {name: _with_copied_state(value, restorations) for name, value in params.items()}


def _with_copied_state(value: Any, restorations: ExitStack) -> Any:
    """An ordinary object stays itself, for `params["model"] is svc`, and gets a copy of its state.
    Other things are copied whole."""
    kind: Any = type(value)
    if value is None or kind in (bool, int, float, str, object):
        return value
    try:
        if kind.__new__ is not object.__new__ or not hasattr(value, "__dict__"):
            return copy.deepcopy(value)
        state = copy.deepcopy(vars(value), {id(value): value})
    except Exception:  # such as an open connection, which is there to be shared
        return value
    restorations.callback(_set_state, value, dict(vars(value)))
    _set_state(value, state)
    return value


def _set_state(value: object, state: dict[str, Any]) -> None:
    vars(value).clear()
    vars(value).update(state)
