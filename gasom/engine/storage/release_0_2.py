"""Reading what version 0.2 stored."""

from collections.abc import Collection
from typing import Any

from gasom.cache import Cache
from gasom.engine.state import SearchState
from gasom.engine.storage.keys import Keys
from gasom.engine.trial.call import Outcome

_SETTINGS = {"strategy", "population", "seed", "prune", "asynchronous", "start_from", "feasible"}


def was_killed(outcome: Outcome) -> bool:
    """Whether the machine ended this trial, which that version stored as any other failure."""
    return (outcome.error or "").startswith(("its worker was killed", "its Dask worker died"))


def journal_keys(
    keys: Keys, identity: str, state: SearchState, given: Collection[str], region: list[bool]
) -> list[str]:
    """The key of this search's journal, unless a setting is `given` that did not exist."""
    if not _SETTINGS.issuperset(given):
        return []
    settings, prior_trials = state.settings, state.strategy.context.prior_trials
    decisive = settings.strategy, int(settings.population), settings.prunes, state.criteria.sign
    text = repr((*decisive, state.source.starts, prior_trials, region))
    return [keys.search(identity, text.replace("PriorTrial(", "Hint("))]


def function_versions(cache: Cache, label: str) -> list[dict[str, Any]]:
    """The last version of any script's function of this name."""
    signature = cache.read_note(f"function:{label}")
    return [] if signature is None else [signature]
