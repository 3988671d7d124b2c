import numpy as np
import pytest
from scipy import stats

from stream_pot.models.garch.model import Garch, Recursion
from stream_pot.models.garch.shocks import Student
from stream_pot.models.hawkes.estimate import evaluate
from stream_pot.models.registry import fit
from stream_pot.research.residuals import residual_tests
from tests.support import made_up_returns

TRUTH = Garch(Recursion(0.0, 2e-6, 0.04, 0.1, 0.89), 1e-4, Student(6.0))  # what made_up_returns draws from


def test_the_true_model_gets_uniform_p_values():
    tests = [test for seed in range(30) for test in residual_tests(TRUTH, made_up_returns(1500, seed))]
    for check in ("arrivals", "gaps", "excesses"):
        assert stats.kstest([test.p for test in tests if test.check == check], "uniform").pvalue > 0.01


def test_a_model_without_clustering_or_fat_tails_is_rejected():
    x = made_up_returns(8000, seed=1)
    flat = Garch(Recursion(0.0, x.var(), 0.0, 0.0, 0.0), x.var(), Student(0.0))
    for test in residual_tests(flat, x, 0.05):
        assert test.p < 0.01 or test.check in ("calendar", "arrivals")


def test_excess_residuals_are_those_of_the_hawkes_likelihood():
    x = made_up_returns(1500)
    found = fit(x, "paper")
    scored = evaluate(x, found.params)
    for side, test in enumerate(t for t in residual_tests(found.model, x) if t.check == "excesses"):
        assert -np.log1p(-test.shares) == pytest.approx(np.sort(scored.residuals[scored.events.sides == side]))
