"""Research on history: walk-forward backtests, model comparison and the threshold study."""
