"""Covariates as one unbroken stretch around each origin."""

import numpy as np

from gasom.models.origins import Origins


def covariate_window(origins: Origins, past: int, ahead: int) -> np.ndarray:
    """(origins, covariates, readings): `past` before each origin, the lead, and `ahead` more."""
    day, before = origins.readings, past + origins.lead
    if not origins.covariates().shape[1]:
        return np.empty((len(origins), 0, before + ahead))
    days = [origins.covariates(offset) for offset in range(-before // day, -(-ahead // day))]
    return np.concatenate(days, axis=2)[:, :, -before % day :][:, :, : before + ahead]
