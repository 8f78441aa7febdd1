"""Which trials of a search make up the tuned model, and with what weights."""

from dataclasses import dataclass

from gasom.engine.result import Result
from gasom.engine.space import Choice, Params
from gasom.forecasting.scoring.fitness import Problem

NEAR_BEST = 0.15  # the share by which a member's validation error may exceed the best


@dataclass(frozen=True)
class Member:
    params: Params
    seed: int
    weight: float = 1.0


def choose_members(search: Result, problem: Problem) -> list[Member]:
    """The best trial, in equal parts with unlike ones that come near it.

    Unlike models make unlike errors, which is what a blend gains from. So the others are the best
    of each option of the space's first Choice, and the model's first guesses. Weights that are
    fitted to the validation days do worse on later days than equal ones.
    """
    best, model = search.best, problem.model
    kind = next((name for name, d in search.space.items() if isinstance(d, Choice)), "")
    leaders = {repr(trial.params.get(kind)): trial.number for trial in reversed(search.ranked)}
    unlike = {*leaders.values(), *range(1, len(model.first_guesses) + 1)}
    limit = best.values[0] + NEAR_BEST * abs(best.values[0])
    trials = [t for t in search.ranked if t.number in unlike and t.values[0] <= limit]
    trials = trials[: 1 if problem.with_size else model.blend_of]
    return [Member(trial.params, trial.seed, 1 / len(trials)) for trial in trials]
