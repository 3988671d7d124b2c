"""Joining a fresh download to stored closes when the vendor has restated its adjusted history."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

    from stream_pot_connectors.closes import Closes

RETURN_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """A fresh download set against the stored closes. All dates are datetime64[D].

    overlap: how many days both hold. With none, nothing ties the two levels together: fetch from an earlier day.
    factor: fresh over stored on the last common day (1.0 with no overlap). Stored closes times `factor` are on the
        fresh level, so the first new return is taken within one download.
    changed: common days whose return from the common day before truly differs.
    inserted: days that only the download has, between the first common day and the last stored one.
    new_dates, new_values: the closes after the last stored day, on the fresh level.
    """

    overlap: int
    factor: float
    changed: np.ndarray
    inserted: np.ndarray
    new_dates: np.ndarray
    new_values: np.ndarray


def reconcile(dates: Any, values: Any, fresh: Closes, tolerance: float = RETURN_TOLERANCE) -> Reconciliation:
    """Compare stored closes (`dates` rising) with a download on their returns, which a restatement leaves alone."""
    import numpy as np

    dates, values = np.asarray(dates, dtype="datetime64[D]"), np.asarray(values, dtype=np.float64)
    new = fresh.dates > dates[-1] if len(dates) else np.ones(len(fresh), dtype=bool)
    common, in_stored, in_fresh = np.intersect1d(dates, fresh.dates, assume_unique=True, return_indices=True)
    ratios = fresh.values[in_fresh] / values[in_stored]
    only_fresh = ~new
    only_fresh[in_fresh] = False
    only_fresh[: in_fresh[0] if len(common) else len(fresh)] = False
    return Reconciliation(
        overlap=len(common),
        factor=float(ratios[-1]) if len(common) else 1.0,
        changed=common[1:][np.abs(np.diff(np.log(ratios))) > tolerance],
        inserted=fresh.dates[only_fresh],
        new_dates=fresh.dates[new],
        new_values=fresh.values[new],
    )
