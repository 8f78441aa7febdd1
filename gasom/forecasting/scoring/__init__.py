"""How a forecaster is judged: folds, fitness, backtest, metrics and intervals."""
