import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stream_pot_state import Store


def test_json_columns_give_back_exactly_what_went_in(tmp_path):
    with Store(tmp_path / "risk.db", create=True) as store:
        store.query("CREATE TEMP TABLE kept (data JSON_TEXT)")

        @given(st.lists(st.floats(allow_nan=False, allow_infinity=False)), st.sampled_from(["é", "caf\udce9.csv"]))
        def round_trip(numbers, name):
            for data in ({"numbers": numbers, "source": name}, {"numbers": [np.float64(x) for x in numbers]}):
                store.query("DELETE FROM kept")
                store.query("INSERT INTO kept VALUES (?)", data)
                assert store.query("SELECT data FROM kept") == [(data,)]

        round_trip()
