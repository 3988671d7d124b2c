"""The paper's experiment: fit once at many thresholds, freeze, and test at many levels."""
