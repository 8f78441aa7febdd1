"""Genes as the inputs of a regression model, many rows at a time."""

import numpy as np

from gasom.engine.space import Choice, Dimension, Int, Space

OPTION_WEIGHT = 0.5


def features(space: Space, genes: np.ndarray) -> np.ndarray:
    """A number from 0 to 1 for each range, and a column for each option. Genes that decode to the
    same point get the same row, so an inactive parameter is constant."""
    dimensions = list(space.dimensions.values())
    places = [_place(dimension, genes[:, at]) for at, dimension in enumerate(dimensions)]
    for position, parent, indices in space.conditions:
        idle = -1 if isinstance(dimensions[position], Choice) else 0.5
        places[position] = np.where(np.isin(places[parent], [*indices]), places[position], idle)
    return np.column_stack(
        [
            OPTION_WEIGHT * (place[:, None] == np.arange(len(dimension.options)))
            if isinstance(dimension, Choice)
            else place
            for dimension, place in zip(dimensions, places, strict=True)
        ]
    )


def _place(dimension: Dimension, genes: np.ndarray) -> np.ndarray:
    """An option's index, or `encode(decode(gene))` but for a Float's rounding."""
    levels = dimension.levels
    if levels is None:
        return genes
    if isinstance(dimension, Int) and dimension.log:
        low, span = dimension.low - 0.5, np.log((dimension.high + 0.5) / (dimension.low - 0.5))
        values = np.round(low * np.exp(span * genes)).clip(dimension.low, dimension.high)
        return np.log(values / low) / span
    index = np.minimum(np.floor(genes * len(levels)), len(levels) - 1)
    return index if isinstance(dimension, Choice) else (index + 0.5) / len(levels)
