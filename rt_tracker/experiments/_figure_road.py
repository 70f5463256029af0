"""The roads, the base station and the chosen route."""

import numpy as np

from ..simulation._shared import distance_along_m
from ._study import Report, Study, steps_m
from ._style import COLOURS, panels, plan_view


def road(study: Study) -> Report:
    """The plan, with some time steps marked along the route."""
    route, lines = study.chosen_route(), study.road_lines()
    x_m, y_m = steps_m(study.config, route)
    figure, (axes,) = panels(1, 1, (7, 5))
    for index, line in enumerate(lines):
        label = None if index else "roads"
        axes.plot(*line.T, color="0.8", linewidth=7, solid_capstyle="round", label=label)
    axes.plot(route.x_m, route.y_m, color=COLOURS["default"], label="chosen route, with time steps")
    for step in range(0, x_m.size, 20 * (x_m.size // 200 + 1)):
        place = (x_m[step], y_m[step])
        axes.plot(*place, "o", color=COLOURS["default"], markersize=4)
        axes.annotate(str(step), place, xytext=(6, 6), textcoords="offset points", fontsize=9)
    plan_view(axes)
    figure.legend(loc="outside lower center", ncols=3)

    drawn = {f"road {i}": line for i, line in enumerate(lines)} | {"base station": np.zeros((1, 2))}
    drawn["chosen route"] = np.column_stack([x_m, y_m])
    table = [
        {"line": name, "point": i, "x_m": x, "y_m": y}
        for name, line in drawn.items()
        for i, (x, y) in enumerate(line)
    ]
    range_m = np.hypot(x_m, y_m)
    finding = (
        f"the route is {distance_along_m(route.x_m, route.y_m)[-1]:.0f} m long, takes "
        f"{x_m.size} steps, and is {range_m.min():.0f} to {range_m.max():.0f} m from the array"
    )
    return Report(figure, table, [finding])
