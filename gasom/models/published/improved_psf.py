"""Improved PSF (Jin et al., 2014): the cluster centres, weighted by how often each has fallen on
the forecast day's weekday."""

import numpy as np

from gasom.data.days import Days
from gasom.models.published.psf import CLUSTER_SPACE, UNLABELLED, ClusteredDays


class ImprovedPsf(ClusteredDays):
    space = CLUSTER_SPACE
    budget = {"population": 10, "generations": 2}  # all twenty candidates
    voters = ("Davies–Bouldin",)

    def _next_day(self, history: Days, labels: np.ndarray, recent: np.ndarray) -> np.ndarray:
        alike = labels[len(labels) % 7 :: 7]
        if (alike == UNLABELLED).all():
            alike = labels
        counts = np.bincount(alike[alike != UNLABELLED], minlength=len(self.centres_))
        return counts @ self.centres_ / counts.sum()
