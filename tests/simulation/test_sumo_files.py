"""SUMO's floating-car output, in the forms that SUMO 1.28 gives it."""

import numpy as np
import pytest

from tests.simulation.test_route_files import read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COLUMNS = ("id", "x", "y", "angle", "type", "speed", "lane", "edge")


def as_xml(rows, comment=""):
    steps = {}
    for time_s, *cells in rows:
        attributes = " ".join(f'{k}="{v}"' for k, v in zip(COLUMNS, cells, strict=True) if v != "")
        steps.setdefault(time_s, []).append(
            f"<{'person' if cells[-1] else 'vehicle'} {attributes}/>"
        )
    body = "".join(
        f'<timestep time="{t}">{"".join(found)}</timestep>' for t, found in steps.items()
    )
    return f"<!-- {comment} --><fcd-export>{body}</fcd-export>"


def as_csv(rows, prefix="vehicle_"):
    header = ";".join(["timestep_time" if prefix else "time", *(prefix + c for c in COLUMNS)])
    return "\n".join([header, *(";".join(map(str, row)) for row in rows)])


def eastward(times_s, y_m=lambda t: 40, kind="DEFAULT_VEHTYPE"):
    return [(t, "0", 10 * t, y_m(t), 90, kind, 10, "a_0", "") for t in times_s]


FORMS = [as_xml, as_csv, lambda rows: as_csv(rows, "person_"), lambda rows: as_csv(rows, "")]


@pytest.mark.parametrize("form", FORMS)
def test_a_person_and_a_vehicle_may_share_an_id(tmp_path, form):
    walker = [(t, "0", t, 30, 90, "tourist", 1, "", "a") for t in (0, 1)]
    routes = read(tmp_path, form(walker + eastward([0, 1])))
    assert {name: r.x_m.tolist() for name, r in routes.items()} == {
        "person 0": [0, 1],
        "0": [-2.5, 7.5],
    }


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize(
    ("kind", "given_m", "behind_m"),
    [("business", None, 2.5), ("pt_bus", None, 6), ("pt_bus", 18, 9), ("pt_bus", 0, 0)],
)
def test_the_centre_is_half_a_length_behind_the_bumper(tmp_path, form, kind, given_m, behind_m):
    route = read(tmp_path, form(eastward([0, 1], kind=kind)), vehicle_length_m=given_m)["0"]
    np.testing.assert_allclose([route.x_m + behind_m, route.y_m], [[0, 10], [40, 40]], atol=1e-9)


@pytest.mark.parametrize("form", FORMS[:2])
def test_degrees_are_projected_around_the_station(tmp_path, form):
    # At 52.5° north, a degree of WGS 84 is 67,910 m to the east and 111,277 m to the north.
    rows = [
        (t, i, 13.4 + x / 67910, 52.5 + y / 111277, *rest)
        for t, i, x, y, *rest in eastward(range(5))
    ]
    route = read(tmp_path, form(rows), station_m=(13.4, 52.5))["0"]
    np.testing.assert_allclose(
        [route.x_m + 2.5, route.y_m], [10 * np.arange(5), [40] * 5], atol=2e-3
    )
    with pytest.raises(ValueError, match="longitude and latitude"):
        read(tmp_path, form(rows))


def test_the_xml_says_that_it_is_in_degrees_though_nobody_moves(tmp_path):
    rows = [(t, "0", 13.4, 52.5, 0, "car", 0, "a_0", "") for t in (0, 1)]
    with pytest.raises(ValueError, match="longitude and latitude"):
        read(tmp_path, as_xml(rows, '<fcd-output.geo value="true"/>'))


@pytest.mark.parametrize("form", FORMS[:2])
def test_a_vehicle_that_vanishes_or_is_teleported_has_a_route_a_visit(tmp_path, form):
    with pytest.warns(UserWarning, match="2 such absences"):
        routes = read(tmp_path, form(eastward([0, 1, 3, 4, 5, 6], lambda t: 40 + 50 * (t > 4))))
    assert {n: r.start_s for n, r in routes.items()} == {"0": 0, "0 (2)": 3, "0 (3)": 5}


@pytest.mark.parametrize("step_s", [0.05, 1])
def test_a_lane_change_takes_three_seconds(tmp_path, step_s):
    times_s = np.arange(0, 10, step_s).round(2)
    route = read(tmp_path, as_csv(eastward(times_s, lambda t: 40 + 3.2 * (t > 5))))["0"]
    np.testing.assert_allclose(route.x_m, 10 * times_s - 2.5, atol=1e-9)
    np.testing.assert_allclose(route.y_m[times_s <= 3.5], 40)
    np.testing.assert_allclose(route.y_m[times_s >= 7], 43.2)
    assert 0 <= np.diff(route.y_m).min() < np.diff(route.y_m).max() / step_s <= 3.2 * np.pi / 6


def test_a_bus_that_swings_through_a_bend_changes_no_lane(tmp_path):
    turned = np.arange(6) * 0.5  # its front is on a circle of 12 m, and its back 30° behind
    front = 12 * np.exp(1j * turned)
    headings = -np.degrees(turned) + 30
    rows = [
        (t, "0", front[t].real, front[t].imag, headings[t], "bus", 6, "a_0", "") for t in range(6)
    ]
    route = read(tmp_path, as_xml(rows))["0"]
    back = front * np.exp(-1j * np.pi / 3)
    np.testing.assert_allclose(route.x_m + 1j * route.y_m, (front + back) / 2, atol=1e-9)
