"""The names of the models and the defaults of a stream. Light enough for `--help` to import."""

from dataclasses import dataclass

from stream_pot.errors import InputError

DEFAULT_MODEL = "hawkes"
DEFAULT_THRESHOLD = 0.1
DEFAULT_WINDOW = 2500
DEFAULT_REFIT_EVERY = 21
DEFAULT_MONITOR_WINDOW = 250
MIN_RETURNS = 500

# Name: (module, fitting function, whether it takes a threshold). A fitting function is called as
# `function(returns, threshold, previous, stderr)`, where `previous` is a model to start from, or None.
MODELS = {
    "hawkes": ("ensembles", "fit_hawkes", True),
    "blend": ("ensembles", "fit_blend", True),
    "paper": ("hawkes.fitting", "fit_paper", True),
    "symmetric": ("hawkes.fitting", "fit_symmetric", True),
    "paper-normal": ("hawkes.fitting", "fit_paper_normal", True),
    "garch-evt": ("garch.fitting", "fit_garch_evt", True),
    "garch-evt-parametric": ("garch.fitting", "fit_garch_evt_parametric", True),
    "garch-normal": ("garch.fitting", "fit_garch_normal", False),
    "garch-t": ("garch.fitting", "fit_garch_t", False),
    "gjr-t": ("garch.fitting", "fit_gjr_t", False),
    "fhs": ("garch.fitting", "fit_fhs", False),
    "ewma": ("garch.fitting", "fit_ewma", False),
    "historical": ("historical", "fit_historical", False),
}


@dataclass(frozen=True)
class ModelSpec:
    """Which model to fit. `threshold` is the share of days in each tail; None takes the model's default."""

    name: str = DEFAULT_MODEL
    threshold: float | None = None

    def __post_init__(self) -> None:
        if self.name not in MODELS:
            raise InputError(f"there is no model {self.name!r}: choose one of {', '.join(MODELS)}")
        if self.threshold is None:
            return
        if not MODELS[self.name][2]:
            raise InputError(f"the {self.name} model has no threshold: leave it out, or choose the paper model")
        if not (isinstance(self.threshold, float) and 0.005 <= self.threshold <= 0.4):
            raise InputError(
                f"threshold {self.threshold!r} is not usable: give the share of days in each tail, "
                f"from 0.005 to 0.4, such as {DEFAULT_THRESHOLD}"
            )
