"""A fitness function, with the identity under which its results are stored."""

import inspect
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from gasom.cache import Cache
from gasom.engine.space import AnyDimension, Dimensions, Space
from gasom.engine.trial.call import TrialJob
from gasom.errors import InputError
from gasom.fingerprint import fingerprint
from gasom.usercode.identity import Identity, identify
from gasom.usercode.inputs.checking import InputChecker
from gasom.usercode.inputs.named import Mentioned, stamp_of_all
from gasom.usercode.inputs.recording import RecordingRequest

Function = TypeVar("Function", bound=Callable[..., Any])

_OFFERED = ("seed", "cache", "report", "folder")


@dataclass(frozen=True)
class Declaration:
    space: Dimensions
    maximize: bool
    name: str | None
    version: str | int | None


def fitness(
    space: Mapping[str, AnyDimension],
    *,
    maximize: bool = False,
    name: str | None = None,
    version: str | int | None = None,
) -> Callable[[Function], Function]:
    """Mark a function for `gasom search --fitness`. It stays an ordinary function."""
    if callable(space):
        raise InputError("Give the decorator a space: @gasom.fitness({'x': gasom.Float(0, 1)}).")
    dimensions = Space(space).dimensions

    def mark(function: Function) -> Function:
        function._gasom = Declaration(dimensions, maximize, name, version)  # type: ignore[attr-defined]
        return function

    return mark


def declaration(function: object) -> Declaration | None:
    return getattr(function, "_gasom", None)


@dataclass(frozen=True)
class Objective:
    function: Callable[..., Any]
    identity: str  # covers all but the parameters and seed that can change a value
    array_owner: str  # arrays are shared among the objectives with the same owner
    storable: bool = True
    maximize: bool = False
    code: tuple[Identity, ...] = ()  # of the user's, to say why stored trials are not reused
    former_identities: tuple[str, ...] = ()  # under which earlier releases stored its trials
    reports_folds: bool = False  # whether it is known to report the mean over the folds so far

    def job(self, space: Space, in_this_process: bool, stores: bool) -> TrialJob:
        """What runs its trials. `stores` says whether their outcomes outlast the search."""
        owner, recording, mentioned = self.array_owner, None, self._mentioned
        if stores and self.code:
            goes_on = in_this_process and mentioned.has_filled_cache
            recording = RecordingRequest(uuid.uuid4().hex, str(Path.cwd()), goes_on)
            options = [getattr(one, "options", ()) for one in space.dimensions.values()]
            if "cache" in self.wants and (stamps := stamp_of_all(mentioned, options)):
                owner = fingerprint(owner, repr(stamps))
        return TrialJob(self.function, self.wants, space, owner, in_this_process, recording)

    def input_checker(self, cache: Cache, keep_code: bool = False) -> InputChecker | None:
        """What stores and judges the inputs of its trials. gasom's own models have none."""
        if cache.folder is None or not self.code:
            return None
        return InputChecker(cache, self.identity, self._mentioned, keep_code)

    @property
    def _mentioned(self) -> Mentioned:
        return Mentioned.by_all(code.mentioned for code in self.code)

    @property
    def wants(self) -> tuple[str, ...]:
        """The arguments that gasom fills in. One that has a value of its own keeps that."""
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):  # some C functions have no signature
            return ()
        wants = tuple(
            name
            for name, parameter in list(signature.parameters.items())[1:]
            if (name in _OFFERED and parameter.default is parameter.empty)
            or (name in ("seed", "cache") and parameter.default is None)
        )
        try:
            signature.bind({}, **dict.fromkeys(wants))
        except TypeError as error:
            raise InputError(
                f"gasom cannot call the fitness function ({error}). It must take one dict of "
                "parameters, and may also take `seed`, `cache`, `report` and `folder`."
            ) from None
        return wants


def objective_of(
    function: Callable[..., Any],
    maximize: bool,
    name: str | None = None,
    version: str | int | None = None,
) -> Objective:
    if not callable(function):
        raise InputError(f"The fitness must be a function of the parameters, not {function!r}.")
    if declared := declaration(function):
        name = declared.name if name is None else name
        version = declared.version if version is None else version
    known = identify(function, name, version, is_called=True)
    digest, storable = known.digest or uuid.uuid4().hex, known.digest is not None
    return Objective(function, digest, digest, storable, maximize, (known,), known.former)
