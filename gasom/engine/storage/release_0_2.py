"""Reading what version 0.2 stored."""

from typing import Any

from gasom.cache import Cache
from gasom.engine.settings import changed_settings
from gasom.engine.state import SearchState
from gasom.engine.storage.keys import Keys
from gasom.engine.trial.call import Outcome
from gasom.keywords import Role

_SETTINGS = {"strategy", "population", "seed", "prune", "asynchronous", "start_from", "feasible"}


def was_killed(outcome: Outcome) -> bool:
    """Whether the machine killed this trial. Version 0.2 stored that as any other failure."""
    return (outcome.error or "").startswith(("its worker was killed", "its Dask worker died"))


def journal_keys(keys: Keys, identity: str, state: SearchState, region: list[bool]) -> list[str]:
    """The key that version 0.2 gave this search's journal; none if a newer setting is given."""
    if not _SETTINGS.issuperset(changed_settings(state.settings, Role.ANSWER)):
        return []
    settings, prior_trials = state.settings, state.strategy.context.prior_trials
    decisive = settings.strategy, int(settings.population), settings.prunes, state.criteria.sign
    text = repr((*decisive, state.source.starts, prior_trials, region))
    return [keys.search(identity, text.replace("PriorTrial(", "Hint("))]


def function_versions(cache: Cache, label: str) -> list[dict[str, Any]]:
    """The one version that 0.2 noted for all functions of this name, whatever their script."""
    signature = cache.read_note(f"function:{label}")
    return [] if signature is None else [signature]
