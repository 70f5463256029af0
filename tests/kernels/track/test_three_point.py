import numpy as np
import pytest

from rt_kernels.track.three_point import HISTORY, position_at, remember


def history_of(times_s, x_m, y_m):
    history = np.zeros(1, HISTORY)[0]
    for point in zip(times_s, x_m, y_m, strict=True):
        remember(history, *map(float, point))
    return history


def test_even_steps_give_the_papers_rule():
    x, y = np.random.default_rng(0).uniform(-50, 50, (2, 5))
    expected = [3 * v[-1] - 3 * v[-2] + v[-3] for v in (x, y)]
    assert position_at(history_of(0.1 * np.arange(5), x, y), 0.5) == pytest.approx(expected)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_uneven_steps_and_start_up_give_the_polynomial_through_the_points(count):
    times_s, x, y = np.array([[0.0, 0.07, 0.31], [1, 2, 7], [40, 41, 39]])[:, :count]
    expected = [np.polyval(np.polyfit(times_s, v, count - 1), 0.45) for v in (x, y)]
    assert position_at(history_of(times_s, x, y), 0.45) == pytest.approx(expected)
