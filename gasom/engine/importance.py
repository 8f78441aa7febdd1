"""How much each parameter matters: its total effect (Jansen, 1999) on a model of the trials.

The effect is averaged over the whole space, not over the trials, which crowd around the best.
A conditional parameter acts only where it is active, and its Choice shares in that effect.
"""

from collections.abc import Sequence

import numpy as np

from gasom.engine.features import features
from gasom.engine.records import Trial
from gasom.engine.space import Dimensions, Space
from gasom.engine.standings import standings
from gasom.engine.strategies.surrogate import GaussianProcess
from gasom.engine.threads import thread_limit

MODELLED_TRIALS = 250
SAMPLES = 2048
WILD = 20  # times the distance from the best loss to the worst tenth


def importances(trials: Sequence[Trial], dimensions: Dimensions, sign: int) -> dict[str, float]:
    """The shares add up to 1, or are all 0 if the trials show no effect."""
    space, rng = Space(dimensions), np.random.default_rng(0)
    # Without the pruned trials, exactly the parameters that do harm would be hidden. But one that
    # only started slowly says nothing of the final value.
    scored = [s for s in standings(trials, dimensions, sign) if s.safe_loss not in (None, np.inf)]
    scored.sort(key=lambda one: one.trial.number)
    if len(scored) > MODELLED_TRIALS:  # the earliest are the most spread out
        early = MODELLED_TRIALS // 2
        later = rng.choice(range(early, len(scored)), early, replace=False)
        scored = scored[:early] + [scored[index] for index in later]
    losses = np.array([one.safe_loss for one in scored])
    if len(set(losses)) < 2:
        return dict.fromkeys(space.dimensions, 0.0)
    points = [one.point for one in scored]
    x = features(space, np.array([space.encode(point) for point in points]))

    with thread_limit(1):
        process, y = GaussianProcess(x.shape[1]), _standardised(losses)
        for _ in range(2):  # each tuning takes few steps
            process.tune(x, y)
        process.condition(x, y)
        genes, others = rng.random((2, SAMPLES, len(space)))
        usual = process.mean(features(space, genes))
        effects = np.zeros(len(space))
        for position in range(len(space)):
            if len({point[position] for point in points} - {None}) > 1:
                changed = np.where(np.arange(len(space)) == position, others, genes)
                effects[position] = np.mean((process.mean(features(space, changed)) - usual) ** 2)
    shares = dict(zip(space.dimensions, (effects / (effects.sum() or 1)).tolist(), strict=True))
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _standardised(losses: np.ndarray) -> np.ndarray:
    """One run that diverged must not decide every share, so wild losses are capped."""
    excess = losses / 2 - losses.min() / 2  # halves cannot overflow
    poor = np.quantile(excess[excess > 0], 0.9, method="lower")
    excess = np.minimum(excess / poor, WILD)
    return (excess - excess.mean()) / excess.std()
