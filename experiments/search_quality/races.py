"""The races: what a trial returns and costs, and how a search is scored at a budget."""

from functools import cache

import numpy as np

from gasom.engine.space import Space

RANDOM_CANDIDATES = 4000


class Trials:
    """Each trial costs 1, and the score is the regret."""

    objectives = 1

    def suits(self, problem):
        return True

    def run(self, problem, params, report, pay):
        """The trial's values. It calls `pay` with each part of its cost."""
        pay(1)
        return [problem.task.loss(params)]

    def score(self, problem, values):
        return problem.regret(min((loss for (loss,) in values), default=problem.median))


class Epochs(Trials):
    """A trial reports each epoch, and pays for the share of its curve that it runs."""

    def suits(self, problem):
        return hasattr(problem.task, "curve")

    def run(self, problem, params, report, pay):
        curve = problem.task.curve(params).tolist()
        for loss in curve:
            pay(1 / len(curve))
            report(loss)
        return curve[-1:]


class Seconds(Trials):
    """A trial pays its training time, in units of the mean time of random candidates."""

    def suits(self, problem):
        return problem.name.startswith(("lcbench", "rbv2_xgboost"))

    def run(self, problem, params, report, pay):
        pay(problem.task.seconds(params) / _at_random(problem)[1].mean())
        return [problem.task.loss(params)]


class Front(Seconds):
    """The loss and the logarithm of the training time, scored by their hypervolume."""

    objectives = 2

    def run(self, problem, params, report, pay):
        pay(1)
        return [problem.task.loss(params), float(np.log(problem.task.seconds(params)))]

    def score(self, problem, values):
        """In percent of the random candidates'. The loss is scaled from its optimum to its median,
        and the time from the least of those candidates to their 90th percentile."""
        from pymoo.indicators.hv import HV

        losses, seconds = _at_random(problem)
        times = np.log(seconds)
        low = np.array([problem.optimum, times.min()])
        high = np.array([problem.median, np.quantile(times, 0.9)])
        ours, theirs = (
            HV(ref_point=np.ones(2))((np.array(points) - low) / (high - low))
            for points in (values, np.column_stack([losses, times]))
        )
        return 100 * ours / theirs


@cache
def _at_random(problem):
    """The losses and the training seconds of random candidates."""
    space = Space(problem.space)
    genes = np.random.default_rng(0).random((RANDOM_CANDIDATES, len(space)))
    candidates = [space.params(space.decode(row)) for row in genes]
    return problem.task.losses(candidates), np.array([*map(problem.task.seconds, candidates)])


RACES = {"trials": Trials(), "epochs": Epochs(), "seconds": Seconds(), "front": Front()}
