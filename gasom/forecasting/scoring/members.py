"""Which sets of parameters make up the tuned model, and with what weights."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gasom.engine.result import Result, Trial
from gasom.engine.space import Choice, Params, Space
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.metrics import METRICS, Metric, mae
from gasom.forecasting.search_space import first_guesses

NEAR_BEST = 0.15  # the share by which a member's validation error may exceed the best
NEAR_BEST_WITH_WEATHER = 0.05  # all members share its errors, so a worse one has less to cancel
# A fixed member's odds are multiplied by (the blend's error / its own) to a power. That power
# rises to STRONGEST_EVIDENCE with the number of validation days, and is half of it at HALF_TRUST.
STRONGEST_EVIDENCE = 12.0
HALF_TRUST = 60
LEAST_WEIGHT = 0.03  # below this, a fixed member is not worth its cost


@dataclass(frozen=True)
class Member:
    params: Params
    seed: int
    weight: float = 1.0


# A member's forecasts of the validation days, or of the latest of them, a row each in time order.
ValidationForecasts = Callable[[Member], np.ndarray]


def choose_members(
    search: Result, problem: Problem, forecasts: ValidationForecasts
) -> list[Member]:
    """The members of the tuned model: the best trial, others near it in error, and fixed members.

    The searched members have equal weights, since weights that are fitted to the validation days
    do worse on later days.
    """
    best = Member(search.best.params, search.best.seed)
    if problem.with_size:
        return [best]
    members = [Member(trial.params, trial.seed) for trial in _diverse_trials(search, problem)]
    validation = _Validation(problem, forecasts)
    for guess in _untried_guesses(search, problem):
        if _is_near(validation.error([guess]), validation.error([best]), problem):
            members.append(guess)
    members = members[: problem.model.blend_of]
    members = [replace(member, weight=1 / len(members)) for member in members]

    for fixed in problem.model.fixed_members(problem.days, search.space):
        member = Member(fixed.params, seed=0)
        weight = validation.weight(member, fixed.share, members)
        if weight >= LEAST_WEIGHT:
            members = [replace(other, weight=other.weight * (1 - weight)) for other in members]
            members.append(replace(member, weight=weight))
    return sorted(members, key=lambda member: -member.weight)


def _diverse_trials(search: Result, problem: Problem) -> list[Trial]:
    """The best trial of each option of the space's first Choice, and the model's first guesses,
    if their error is near the best. Different models make different errors, which cancel."""
    kind = next((name for name, d in search.space.items() if isinstance(d, Choice)), "")
    leaders = {repr(trial.params.get(kind)): trial for trial in reversed(search.ranked)}
    guesses = (_trial_of(guess, search) for guess in first_guesses(problem.model, search.space))
    numbers = {trial.number for trial in [*leaders.values(), *guesses] if trial}
    best = search.best.values[0]
    return [
        t for t in search.ranked if t.number in numbers and _is_near(t.values[0], best, problem)
    ]


def _untried_guesses(search: Result, problem: Problem) -> Iterator[Member]:
    """The first guesses whose place was taken by `start_from`. A blend still needs them."""
    guesses = first_guesses(problem.model, search.space)
    if problem.model.blend_of == 1 or len(search.trials) < len(guesses):
        return
    space = Space(search.space)
    for guess in guesses:
        if not _trial_of(guess, search):
            yield Member(space.params(space.locate(guess, np.full(len(space), 0.5))), seed=0)


def _trial_of(guess: Params, search: Result) -> Trial | None:
    def agrees(trial: Trial) -> bool:
        return all(np.array_equal(trial.params[k], guess[k]) for k in guess if k in trial.params)

    return next(filter(agrees, search.trials), None)


def _is_near(error: float, best: float, problem: Problem) -> bool:
    share = NEAR_BEST_WITH_WEATHER if problem.days.weather else NEAR_BEST
    return error <= best + share * abs(best)


class _Validation:
    """Scores blends on the validation days, with the metric of the search."""

    def __init__(self, problem: Problem, forecasts: ValidationForecasts) -> None:
        self._actual = np.vstack([fold.actual(problem.days) for fold in problem.folds])
        self._forecasts = forecasts
        metric = problem.metric
        self._metric: Metric = METRICS.get(metric, mae) if isinstance(metric, str) else metric
        self._readings = problem.days.readings

    def error(self, members: list[Member]) -> float:
        forecast = np.sum([member.weight * self._forecasts(member) for member in members], axis=0)
        return self._metric(self._actual[-len(forecast) :].ravel(), forecast.ravel())

    def weight(self, member: Member, share: float, others: list[Member]) -> float:
        """The member's `share`, moved towards the side with the lower validation error."""
        own, theirs = self.error([member]), self.error(others)
        if not (own > 0 and theirs > 0):  # only positive errors have a telling ratio
            return share
        days = self._forecasts(member).size / self._readings
        power = STRONGEST_EVIDENCE * days / (days + HALF_TRUST)
        log_odds = math.log(share / (1 - share)) + power * math.log(theirs / own)
        return (1 + math.tanh(log_odds / 2)) / 2
