"""Goes when its last importer has moved to `fold_forecasts`."""

from gasom.forecasting.scoring.fold_forecasts import own_bounds, predict

__all__ = ["own_bounds", "predict"]
