"""The paper's predictor: the parabola through the last three positions.

At even steps it is x̂ = 3x_l − 3x_{l−1} + x_{l−2}. Two positions give a line, one a point.
"""

import numpy as np

from ..runtime.jit import Record, kernel

HISTORY = np.dtype(
    [("count", "i8"), ("time_s", "f8", (3,)), ("x_m", "f8", (3,)), ("y_m", "f8", (3,))], align=True
)


@kernel
def remember(history: Record, time_s: float, x_m: float, y_m: float) -> None:
    """Add a position, later than the others. The newest comes first."""
    for i in (2, 1):
        history.time_s[i] = history.time_s[i - 1]
        history.x_m[i], history.y_m[i] = history.x_m[i - 1], history.y_m[i - 1]
    history.time_s[0], history.x_m[0], history.y_m[0] = time_s, x_m, y_m
    history.count = min(history.count + 1, 3)


@kernel
def position_at(history: Record, time_s: float) -> tuple[float, float]:
    """Lagrange's form, which holds for uneven steps."""
    x_m = y_m = 0.0
    for i in range(history.count):
        weight = 1.0
        for j in range(history.count):
            if j != i:
                weight *= (time_s - history.time_s[j]) / (history.time_s[i] - history.time_s[j])
        x_m, y_m = x_m + weight * history.x_m[i], y_m + weight * history.y_m[i]
    return x_m, y_m
