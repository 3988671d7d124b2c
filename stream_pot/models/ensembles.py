"""Fit `hawkes`, the default model, and `blend`. Their settings are the same for every series."""

from dataclasses import replace

import numpy as np

from stream_pot.errors import InputError
from stream_pot.models.average import Average, Part
from stream_pot.models.base import Array, Fit, Model
from stream_pot.models.hawkes.events import set_thresholds
from stream_pot.models.hawkes.member import fit_member
from stream_pot.models.scaled import Scaled, Volatility
from stream_pot.models.tracked import Tracked

THRESHOLD_MULTIPLES = (0.5, 1.5, 3.0)  # of `threshold`: by default 5%, 15% and 30% of days in each tail
HIGHEST_THRESHOLD = 0.4
VOLATILITY_HALF_LIFE = 30
VOLATILITY_WEIGHT = 2 / 3
TRACKING_RATE = 0.0015
HAWKES_WEIGHT = 2 / 3  # in the blend


def fit_hawkes(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return _tracked(_fit_members(returns, threshold, stderr), returns)


def fit_blend(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    from stream_pot.models.garch.fitting import fit_garch_evt

    old = previous.inner if isinstance(previous, Tracked) else None
    start = old.parts[-1].model if isinstance(old, Average) else None
    hawkes, garch = _fit_members(returns, threshold, stderr), fit_garch_evt(returns, threshold, start, stderr)
    return _tracked(_average({"": hawkes, "garch": garch}, [HAWKES_WEIGHT, 1 - HAWKES_WEIGHT]), returns)


def _fit_members(returns: Array, threshold: float, stderr: bool) -> Fit:
    volatility = Volatility(float(np.abs(returns).mean()), 0.5 ** (1 / VOLATILITY_HALF_LIFE), VOLATILITY_WEIGHT)
    scaled = returns / volatility.scale(volatility.sizes(volatility.typical_size, returns)[:-1])
    fits, refused = {}, {}
    for level in sorted({min(round(threshold * multiple, 6), HIGHEST_THRESHOLD) for multiple in THRESHOLD_MULTIPLES}):
        try:
            # Scaling would tell tied returns apart, so the raw ones must leave two tails as well.
            set_thresholds(returns, level)
            fits[f"{level:g}"] = fit_member(scaled, level, stderr)
        except InputError as error:
            refused[level] = error
    if not fits:
        raise next(iter(refused.values()))
    joined = _average(fits, [1 / len(fits)] * len(fits))
    dropped = [f"the member at threshold {level:g} is left out: too few distinct returns pass it" for level in refused]
    return replace(joined, model=Scaled(joined.model, volatility), warnings=(*joined.warnings, *dropped))


def _average(fits: dict[str, Fit], weights: list[float]) -> Fit:
    pairs = [(Part(name, weight, fit.model), fit) for (name, fit), weight in zip(fits.items(), weights, strict=True)]
    model = Average(tuple(part for part, _ in pairs))
    return Fit(
        model,
        model.initial_state(),
        pairs[0][1].n_returns,
        stderr={name: value for part, fit in pairs for name, value in part.label(fit.stderr).items()},
        notes={name: value for part, fit in pairs for name, value in part.label(fit.notes).items()},
        warnings=tuple(dict.fromkeys(text for _, fit in pairs for text in fit.warnings)),
    )


def _tracked(fit: Fit, returns: Array) -> Fit:
    model = Tracked(fit.model, TRACKING_RATE)
    return replace(fit, model=model, state=model.replay(model.initial_state(), returns, ()).state)
