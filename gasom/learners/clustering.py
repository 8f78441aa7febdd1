"""K-means, and the published rules that judge a clustering without forecasting from it."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gasom.learners.som import Lattice

STARTS = 3
MOST_COMPARED = 2000  # samples; the silhouette and Dunn's index need every pair's distance


def k_means(samples: np.ndarray, clusters: int) -> np.ndarray:
    """The cluster centres. The seed is fixed, so that trials with this count can share them."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    model = KMeans(min(clusters, len(samples)), n_init=STARTS, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # equal samples
        return model.fit(samples).cluster_centers_


def validity(samples: np.ndarray, labellings: Sequence[np.ndarray]) -> np.ndarray:
    """(labellings, 3): silhouette, Dunn's index and minus Davies–Bouldin. Higher is better."""
    from sklearn.metrics import davies_bouldin_score, pairwise_distances, silhouette_score

    some = np.linspace(0, len(samples) - 1, min(len(samples), MOST_COMPARED)).astype(int)
    distances = pairwise_distances(samples[some])
    scores = np.full((len(labellings), 3), -np.inf)
    for row, labels in zip(scores, labellings, strict=True):
        if 1 < len(np.unique(labels[some])) < len(some):  # else the indices are undefined
            row[0] = silhouette_score(distances, labels[some], metric="precomputed")
            row[1] = dunn(distances, labels[some])
            row[2] = -davies_bouldin_score(samples, labels)
    return scores


def dunn(distances: np.ndarray, labels: np.ndarray) -> float:
    """The least distance between two clusters over the greatest distance within one."""
    together = labels[:, None] == labels
    widest = distances[together].max()
    return distances[~together].min() / widest if widest else np.inf


def vote(scores: np.ndarray) -> int:
    """The row that most columns rank first. Without a majority their second choices count too,
    and so on (Martínez-Álvarez et al., 2011). A tie goes to the earlier row."""
    votes: Counter[int] = Counter()
    for choices in np.argsort(-scores, axis=0, kind="stable"):
        votes.update(choices.tolist())
        most = max(votes.values())
        if 2 * most > scores.shape[1]:
            break
    return min(row for row, count in votes.items() if count == most)


def topographic_error(samples: np.ndarray, weights: np.ndarray, lattice: Lattice) -> float:
    """The share of samples whose two nearest units are not neighbours (Kiviluoto, 1996)."""
    remoteness = (weights**2).sum(axis=1) / 2 - samples @ weights.T
    first, second = np.argpartition(remoteness, 1, axis=1)[:, :2].T
    return float(np.mean(lattice.distances[first, second] > 1.01))
