"""The GARCH models of the catalog, and the two baselines that share their recursion."""

from dataclasses import replace
from typing import cast

import numpy as np

from stream_pot.models import student
from stream_pot.models.base import CONVENTION, Array, Fit, Model
from stream_pot.models.garch.model import Garch, Recursion
from stream_pot.models.garch.shocks import Student
from stream_pot.models.garch.tails import add_tails
from stream_pot.models.garch.volatility import fit_volatility
from stream_pot.models.historical import Sample

EWMA_DECAY = 0.94


def fit_garch_normal(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return fit_volatility(returns, leverage=False, fat=False, previous=previous, stderr=stderr)


def fit_garch_t(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return fit_volatility(returns, leverage=False, fat=True, previous=previous, stderr=stderr)


def fit_gjr_t(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return fit_volatility(returns, leverage=True, fat=True, previous=previous, stderr=stderr)


def fit_garch_evt(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return add_tails(fit_gjr_t(returns, threshold, previous, stderr), returns, threshold)


def fit_garch_evt_parametric(
    returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False
) -> Fit:
    return add_tails(fit_gjr_t(returns, threshold, previous, stderr), returns, threshold, parametric=True)


def fit_fhs(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    """Filtered historical simulation: GJR-t volatility, times the window's own shocks."""
    fit = fit_gjr_t(returns, threshold, previous, stderr)
    filtered = cast(Garch, fit.model)
    model = replace(filtered, shocks=Sample(tuple(np.sort(filtered.residuals(returns)).tolist())))
    errors = {name: error for name, error in fit.stderr.items() if name != "nu"}
    notes = {name: note for name, note in fit.notes.items() if name != "nu"}
    return replace(fit, model=model, stderr=errors, notes=notes)


def fit_ewma(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    """RiskMetrics: an exponentially weighted mean of squared returns, and normal shocks."""
    recursion = Recursion(0.0, 0.0, 1 - EWMA_DECAY, 0.0, EWMA_DECAY)
    model = Garch(recursion, float(np.mean(returns**2)), Student(student.NORMAL), leverage=False)
    errors: dict[str, float | None] = dict.fromkeys(model.params() if stderr else ())
    notes = dict.fromkeys(errors, CONVENTION)
    return Fit(model, model.advance(model.initial_state(), returns.tolist()), len(returns), None, errors, notes)
