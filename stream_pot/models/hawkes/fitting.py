"""Fit the published model, and the variants of it that can forecast."""

from stream_pot.levels import TAILS
from stream_pot.models import student
from stream_pot.models.base import ON_BOUND, Array, Fit, Model
from stream_pot.models.hawkes.estimate import Estimate, Variant, estimate
from stream_pot.models.hawkes.events import Events
from stream_pot.models.hawkes.model import Hawkes
from stream_pot.models.hawkes.variants import XI_RANGE, xi_bound_warning

SHORT_WINDOW = 1000


def fit_paper(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return to_fit(estimate(returns, threshold, Variant(), _start(previous), stderr))


def fit_symmetric(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return to_fit(estimate(returns, threshold, Variant("symmetric"), _start(previous), stderr))


def fit_paper_normal(returns: Array, threshold: float, previous: Model | None = None, stderr: bool = False) -> Fit:
    return to_fit(estimate(returns, threshold, Variant(), _start(previous), stderr), normal_bulk=True)


def _start(previous: Model | None) -> dict[str, float] | None:
    return previous.params() if isinstance(previous, Hawkes) else None


def to_fit(found: Estimate, normal_bulk: bool = False) -> Fit:
    """Complete a common-intensity estimate with its bulk, and run it over its window."""
    nu = student.NORMAL if normal_bulk else found.bulk.best_nu()
    model = Hawkes(threshold=found.threshold, nu=nu, **found.params)
    stderr, notes = dict(found.stderr), dict(found.notes)
    if stderr and not normal_bulk:
        stderr["nu"] = found.bulk.stderr(nu)
        if stderr["nu"] is None:
            notes["nu"] = ON_BOUND
    state = model.replay(model.initial_state(), found.returns, ()).state
    warnings = fit_warnings(found.params, found.events, found.threshold)
    return Fit(model, state, len(found.returns), found.loglik, stderr, notes, warnings, found.n_free)


def fit_warnings(params: dict[str, float], events: Events, threshold: float) -> tuple[str, ...]:
    """What a user should know about a fit that stands."""
    warnings = []
    if events.n_days < SHORT_WINDOW:
        warnings.append(f"there are under {SHORT_WINDOW} returns, so a tail may look thinner than it is by chance")
    for side, tail in enumerate(TAILS):
        if (xi := params[f"xi_{tail}"]) in XI_RANGE:
            warnings.append(xi_bound_warning(tail, xi))
        if (events.sides == side).sum() < 0.75 * threshold * events.n_days:
            warnings.append(f"many returns tie at the {tail} threshold: the model suits prices that move freely")
    return tuple(warnings)
