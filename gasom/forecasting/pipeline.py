"""The only path to a forecast. The backtest and `forecast` both take it.

`predict` applies the level rule, fits the members, blends them and applies the limits.
`past_errors` collects the errors that are known before each origin, and `bands` turns those into
intervals and quantiles.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from gasom.cache import ArrayCache, Cache
from gasom.data.days import WEEK, Days
from gasom.engine.pools.inline import in_this_process
from gasom.forecasting.level_change import UNUSUAL, Changes, at_first_level, changes_known, factors
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.fold_forecasts import own_bands, predict
from gasom.forecasting.scoring.folds import Fold, latest_days, with_known_errors
from gasom.forecasting.scoring.intervals import PastErrors, offsets
from gasom.forecasting.scoring.limits import floors, within_limits
from gasom.forecasting.scoring.members import Member
from gasom.models.base import Forecaster
from gasom.models.new_meter.forecaster import NewMeter
from gasom.usercode.identity import digest_of

UNTUNED = [Member(NewMeter.first_guesses[0], seed=0)]  # the members of `NewMeter`


@dataclass(frozen=True)
class Prediction:
    values: np.ndarray  # (forecasts, readings in one)
    own_bands: np.ndarray | None  # as `Pipeline.bands` gives them, if they need no past errors
    model: Forecaster  # the first member, as it was last fitted


class Pipeline:
    """Forecasts one series. `days` are all its days, and `problem` holds the training days."""

    def __init__(
        self, problem: Problem, days: Days, cache: Cache, percents: Sequence[float] = ()
    ) -> None:
        """`percents` are the quantiles to give beside the interval at the problem's level."""
        self.problem, self.days, self.percents = problem, days, percents
        self.changes = changes_known(days)  # by the row of an origin's day
        self._cache = cache
        self._arrays = ArrayCache(lambda: cache, problem.objective().array_owner, digest_of)
        self._validation = latest_days(problem.folds, problem.model.calibration_days)

    def changes_at(self, fold: Fold) -> list[Changes]:
        """The changes of level that are known at each origin."""
        return [self.changes[row] for row in fold.origin_days(self.days.readings)]

    def fit(self, member: Member, history: Days, earlier: Forecaster | None = None) -> Forecaster:
        """Fit a member as a trial would. `earlier` was fitted on the start of this history."""
        with as_in_a_worker(member.seed):
            return self.problem.fit(member.params, member.seed, self._arrays, history, earlier)

    def predict(self, members: list[Member], fold: Fold, refit: int = 0) -> Prediction:
        """Forecast the fold's days, with a new fit every `refit` days; 0 is one fit."""
        parts = fold.split(refit, self.days.readings)
        has_bounds = self.problem.model.offers("bounds")
        # With daily fits, each day must be what `forecast` gives. Else a slow model may skip some.
        walks = [
            self._walk(member, parts, may_skip=refit > 1, with_bands=has_bounds and not index)
            for index, member in enumerate(members)
        ]
        blend = _blend(members, [walk.values for walk in walks])
        prediction = replace(walks[0], values=within_limits(blend, self.days, fold))
        if has_bounds or self.problem.folds:
            return prediction
        # With no validation days, the widths are new-meter's, which other series calibrated.
        problem = replace(self.problem, model=NewMeter, code=())
        other = Pipeline(problem, self.days, self._cache, self.percents)
        theirs = other.predict(UNTUNED, fold, refit)
        return replace(prediction, own_bands=prediction.values - theirs.values + theirs.own_bands)

    def validation_forecasts(self, member: Member) -> np.ndarray:
        """One member's forecasts of the validation days, before the limits. They are cached."""
        key = ["validation", self._data_key, sorted(member.params.items()), member.seed]
        changes = [own for fold in self._validation for own in self.changes_at(fold)]
        if any(changes) or self.problem.model.calibration_days:
            key.append(repr(changes))
        return self._arrays.array(tuple(key), lambda: self._walk(member, self._validation).values)

    def past_errors(
        self,
        members: list[Member],
        test: Fold | None = None,
        refit: int = 0,
        tested: Prediction | None = None,
    ) -> PastErrors:
        """The errors on the validation days, then on the days of `test`.

        `tested` is `predict(members, test, refit)`, if the caller has that already.
        """
        blend = _blend(members, [self.validation_forecasts(member) for member in members])
        parts = np.split(blend, np.cumsum([len(fold.starts) for fold in self._validation])[:-1])
        folds = list(self._validation)
        forecasts = [within_limits(p, self.days, f) for p, f in zip(parts, folds, strict=True)]
        if test is not None:
            # Each morning's forecast repeats these fits, so they are at most weekly.
            if tested is None or 0 < refit < WEEK:
                tested = self.predict(members, test, refit and max(refit, WEEK))
            known = with_known_errors(test, self.days)
            folds.append(test.take(known))
            forecasts.append(tested.values[known])
        errors = np.vstack([fold.actual(self.days) for fold in folds]) - np.vstack(forecasts)
        starts = np.concatenate([fold.starts for fold in folds])
        return PastErrors(starts, errors, len(blend), folds[0].pending(self.days.readings))

    def bands(self, fold: Fold, prediction: Prediction, errors: PastErrors | None) -> np.ndarray:
        """The lower bound, the upper bound and each quantile, each shaped like the forecasts.

        `errors` are not needed for a prediction that has its own bands.
        """
        bands = prediction.own_bands
        if bands is None:
            assert errors is not None
            parts = [self._offsets(errors, part, own) for part, own in self._by_changes(fold)]
            bands = prediction.values + np.concatenate(parts, axis=1)
        return np.maximum(bands, floors(self.days, fold))

    @cached_property
    def _data_key(self) -> str:
        return self.problem.data_key()

    def _walk(
        self, member: Member, folds: list[Fold], may_skip: bool = False, with_bands: bool = False
    ) -> Prediction:
        """Forecast each fold with a fit on the days before it."""
        problem, forecasts, bands = self.problem, [], []
        model, fitted_on, fitted_with = None, 0, Changes()
        for fold in folds:
            if not (model and may_skip and fold.cut < fitted_on * (1 + model.refit_growth)):
                changes = self.changes[fold.cut]
                history = at_first_level(self.days.head(fold.cut), changes)
                model = self.fit(member, history, model if changes == fitted_with else None)
                fitted_on, fitted_with = fold.cut, changes
            for part, changes in self._by_changes(fold):
                days, factor = at_first_level(self.days, changes), factors(changes, part.starts)[0]
                part = part.scaled(1 / factor)
                with as_in_a_worker(member.seed):
                    values = predict(model, days, part, problem.stepwise)
                    if with_bands:
                        own = own_bands(model, days, part, values, problem.level, self.percents)
                        bands.append(factor * own)
                forecasts.append(factor * values)
        assert model is not None
        return Prediction(np.vstack(forecasts), np.concatenate(bands, 1) if bands else None, model)

    def _by_changes(self, fold: Fold) -> Iterator[tuple[Fold, Changes]]:
        """The fold in consecutive parts, each with the changes of level that its origins know."""
        known = self.changes_at(fold)
        for changes, rows in groupby(range(len(known)), known.__getitem__):
            yield fold.take(np.array(list(rows))), changes

    def _offsets(self, errors: PastErrors, fold: Fold, changes: Changes) -> np.ndarray:
        """How far the bands lie above the fold's forecasts."""
        readings = self.days.readings
        if any(self.changes):
            errors = self._at_present_level(errors, fold, changes)
        known = np.searchsorted(errors.starts + fold.length, fold.origin_days(readings), "right")
        return offsets(errors, self.days, fold.starts, known, self.problem.level, self.percents)

    def _at_present_level(self, errors: PastErrors, fold: Fold, changes: Changes) -> PastErrors:
        """The errors scaled to the fold's level, except those made before a change was detected."""
        starts = errors.starts
        then = self.changes_at(replace(fold, starts=starts))
        assumed = np.array([factors(own, starts[[row]])[0] for row, own in enumerate(then)])
        kept = np.abs(np.log(assumed / factors(changes, starts))) < np.log(UNUSUAL)
        kept[0] |= not kept[: errors.validated].any()
        values = errors.values * (factors(changes, fold.starts)[0] / assumed)[:, None]
        validated = int(kept[: errors.validated].sum())
        return replace(errors, starts=starts[kept], values=values[kept], validated=validated)


def _blend(members: list[Member], forecasts: list[np.ndarray]) -> np.ndarray:
    return np.sum([m.weight * own for m, own in zip(members, forecasts, strict=True)], axis=0)


@contextmanager
def as_in_a_worker(seed: int) -> Iterator[None]:
    """One thread and seeded global generators, without disturbing the caller's."""
    with in_this_process(threads=1):
        random.seed(seed)
        np.random.seed(seed)
        yield
