import pytest

from stream_pot_connectors import suspect_move


@pytest.mark.parametrize(("before", "after"), [(282.7, 224.84), (3362.39, 2241.69), (100, 60), (100, 150), (1, 1)])
def test_real_crashes_pass(before, after):
    assert suspect_move(before, after) is None


@pytest.mark.parametrize("ratio", [2, 3, 4, 5, 10, 20, 1 / 2, 1 / 10, 100, 1 / 100, 1000])
@pytest.mark.parametrize("own_move", [0.95, 1, 1.05])
def test_splits_and_units(ratio, own_move):
    suspect = suspect_move(50, 50 / ratio * own_move)
    assert suspect.ratio == pytest.approx(ratio)
    assert suspect.kind == ("split" if 1 / 50 < ratio < 50 else "unit_error")


@pytest.mark.parametrize(("before", "after"), [(1, 3.5), (1, 73), (1, 1e12), (1e300, 1e-300)])
def test_any_absurd_factor(before, after):
    assert "went from" in suspect_move(before, after).reason


def test_three_for_two_counts_only_out_of_a_calm():
    assert "3:2 split" in suspect_move(150, 101, typical_move=0.03).reason
    assert suspect_move(150, 101, typical_move=0.11) is None
    assert suspect_move(100, 60, typical_move=0.03) is None
