"""What comparisons and studies run unless told otherwise. Light enough for `--help` to import."""

COMPARED_MODELS = ("hawkes", "blend", "paper", "garch-evt", "gjr-t", "fhs", "ewma", "historical")

# The paper's experiment.
STUDY_MODELS = ("paper", "symmetric", "garch-evt-parametric", "gjr-t", "garch-t", "garch-normal")
STUDY_THRESHOLDS = tuple(k / 80 for k in range(1, 21))
STUDY_LEVELS = tuple(k / 400 for k in range(1, 61))
