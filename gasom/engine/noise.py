"""Judging, from a search's trials alone, whether its best value is mostly luck."""

import numpy as np

from gasom.engine.features import features
from gasom.engine.records import SearchRecord
from gasom.engine.space import Space
from gasom.engine.threads import thread_limit

LEAST_TRIALS = 20
FIRST_TRIALS = 15  # their median is the value that no search would have given
NEIGHBOURS = 60
SHARE_OF_LEAD = 0.5  # of the best trial's lead over the best quarter
SHARE_OF_GAIN = 0.25  # of its gain over the first trials; a merely rough function may reach 0.2


def value_without_luck(result: SearchRecord) -> float | None:
    """What the trials around the best one suggest for its parameters, if that is much worse.

    A Gaussian process on them tells trend from noise. A very rugged function looks noisy to it.
    """
    trials = [trial for trial in result.trials if trial.values and trial.feasible]
    if len(trials) < LEAST_TRIALS or len(trials[0].values) > 1:
        return None
    sign = -1 if result.maximize else 1
    losses = sign * np.array([trial.values[0] for trial in trials])
    with np.errstate(all="ignore"):  # values may be as large as floats get
        best, above = int(losses.argmin()), losses - losses.min()
        gain = np.median(above[:FIRST_TRIALS])
        above = np.minimum(above / gain, 3)  # or a few diverged trials would decide the fit
    lead = np.quantile(above, 0.25)
    if not np.isfinite(above).all() or lead < SHARE_OF_GAIN / 2:
        return None

    from gasom.engine.strategies.surrogate import GaussianProcess  # which imports SciPy

    space = Space(result.space)
    middle = np.full(len(space), 0.5)
    x = features(space, np.array([space.encode(space.locate(t.params, middle)) for t in trials]))
    distances = ((x - x[best]) ** 2).sum(axis=1)
    distances[best] = -1
    near = np.argsort(distances, kind="stable")[:NEIGHBOURS]
    spread = above[near].std() or 1.0
    y = (above[near] - above[near].mean()) / spread
    process = GaussianProcess(x.shape[1])
    with thread_limit(1):
        for _ in range(2):
            process.tune(x[near], y)
        process.condition(x[near], y)
    luck = (process.fitted[0] - y[0]) * spread
    is_much = luck > max(SHARE_OF_LEAD * lead, SHARE_OF_GAIN)
    return float(sign * (losses[best] + luck * gain)) if is_much else None
