"""A self-organising fuzzy network (Qiao and Wang, 2008): clusters become Gaussian rules, which
gradient descent then tunes."""

from dataclasses import dataclass

import numpy as np

from gasom.learners.som import nearest

CLUSTERING_STEPS = 1000  # in a round
WINNER_RATE = 0.1
RIVAL_RATE = WINNER_RATE / 20
LEAST_SHARE = 0.01  # of the samples, for a cluster to stay
DESCENT_STEPS = 1000
BATCH = 128


@dataclass(frozen=True)
class FuzzyRules:
    """Rule r says: if the inputs are near `centres[r]`, the output is `outputs[r]`."""

    centres: np.ndarray  # (rules, inputs)
    log_widths: np.ndarray  # (rules, inputs); a logarithm cannot descend to a width of zero
    outputs: np.ndarray  # (rules,)

    @property
    def size(self) -> int:
        return self.centres.size + self.log_widths.size + self.outputs.size

    def strengths(self, inputs: np.ndarray) -> np.ndarray:
        """(samples, rules), each row summing to 1. The product of the memberships is taken in log
        space, so that an input far from every rule still has a strongest one."""
        sharpness = np.exp(-2 * self.log_widths)
        pull = sharpness * self.centres
        logs = 2 * inputs @ pull.T - inputs**2 @ sharpness.T - (pull * self.centres).sum(axis=1)
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return self.strengths(inputs) @ self.outputs

    def gradients(self, inputs: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
        """The gradients of half the mean squared error, by centres, log widths and outputs."""
        strengths = self.strengths(inputs)
        forecast = strengths @ self.outputs
        by_output = strengths * ((forecast - targets) / len(inputs))[:, None]
        by_log = by_output * (self.outputs - forecast[:, None])
        total, first, second = by_log.sum(axis=0)[:, None], by_log.T @ inputs, by_log.T @ inputs**2
        factor = 2 * np.exp(-2 * self.log_widths)
        return [
            factor * (first - total * self.centres),
            factor * (second - 2 * first * self.centres + total * self.centres**2),
            by_output.sum(axis=0),
        ]


def fit_fuzzy_rules(
    inputs: np.ndarray, targets: np.ndarray, clusters: int, overlap: float, rate: float, seed: int
) -> FuzzyRules:
    """A rule starts as wide as the distance to its nearest neighbour, divided by `overlap`."""
    rng = np.random.default_rng(seed)
    centres = rival_penalised_centres(np.column_stack([inputs, targets]), clusters, rng)
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2)
    nearest_gap = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    widths = np.where(np.isfinite(nearest_gap), nearest_gap, 1) / overlap
    log_widths = np.repeat(np.log(widths)[:, None], inputs.shape[1], axis=1)
    rules = FuzzyRules(centres[:, :-1].copy(), log_widths, centres[:, -1].copy())
    _descend(rules, inputs, targets, rate, rng)
    return rules


def rival_penalised_centres(
    samples: np.ndarray, clusters: int, rng: np.random.Generator
) -> np.ndarray:
    """RPCL (Xu et al., 1993), in rounds until one ends with no cluster too small to stay."""
    centres = samples[rng.choice(len(samples), min(clusters, len(samples)), replace=False)]
    while len(centres) > 1:
        wins = np.ones(len(centres))
        for step, sample in enumerate(samples[rng.integers(len(samples), size=CLUSTERING_STEPS)]):
            compete(centres, wins, sample, 1 - step / CLUSTERING_STEPS)
        members = np.bincount(nearest(samples, centres), minlength=len(centres))
        kept = members >= min(LEAST_SHARE * len(samples), members.max())
        if kept.all():
            break
        centres = centres[kept]
    return centres


def compete(centres: np.ndarray, wins: np.ndarray, sample: np.ndarray, pace: float) -> None:
    """Move the nearest centre towards each sample, and the second nearest away from it.

    A centre's distances are weighted by its past wins.
    """
    offsets = sample - centres
    winner, rival = (wins * np.einsum("ij,ij->i", offsets, offsets)).argsort()[:2]
    centres[winner] += pace * WINNER_RATE * offsets[winner]
    centres[rival] -= pace * RIVAL_RATE * offsets[rival]
    wins[winner] += 1


def _descend(
    rules: FuzzyRules, x: np.ndarray, y: np.ndarray, rate: float, rng: np.random.Generator
) -> None:
    """Adam, in place, with a rate that falls to zero. Its bounded steps cannot overflow."""
    parts = rules.centres, rules.log_widths, rules.outputs
    moments = [np.zeros((2, *part.shape)) for part in parts]
    for step, batch in enumerate(rng.integers(len(x), size=(DESCENT_STEPS, BATCH)), start=1):
        pace = rate * (1 - step / DESCENT_STEPS) * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
        gradients = rules.gradients(x[batch], y[batch])
        for part, (mean, square), gradient in zip(parts, moments, gradients, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.001 * (gradient**2 - square)
            part -= pace * mean / (np.sqrt(square) + 1e-8)
