"""Values that are allowed, but are probably in another unit."""

import pytest

from rt_tracker import Calibration, Config, Tracker


@pytest.mark.parametrize(
    ("slip", "name"),
    [
        (lambda: Config(carrier_hz=28), "carrier_hz"),
        (lambda: Config.nr_fr2(carrier_hz=28e3), "carrier_hz"),
        (lambda: Config(subcarrier_spacing_hz=120, n_symbols=1), "subcarrier_spacing_hz"),
        (lambda: Config(refresh_period_s=100), "refresh_period_s"),
        (lambda: Calibration((1, 1), 293), "delay_s"),
        (lambda: Tracker(Config()).add_user(1, 0.0, 4000), "range_m is 4000, beyond max_range_m"),
    ],
)
def test_a_slip_is_questioned_by_name_at_the_callers_line(slip, name):
    with pytest.warns(RuntimeWarning, match=f"{name}.*another unit") as said:
        slip()
    assert [warning.filename for warning in said] == [__file__]


def test_stats_print_in_a_line_or_two():
    assert len(repr(Tracker(Config()).stats())) < 200
