import gzip
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rt_tracker.simulation import read_routes
from rt_tracker.simulation._route import Sector, polar_at

PLAIN = "id,time,x,y\na,0,1.5,20\na,0.5,2.5,21\n"
FCD = """<?xml version="1.0"?>
<fcd-export>
  <timestep time="0.00"><vehicle id="a" x="1.5" y="20" angle="0"/></timestep>
  <timestep time="0.25"/>
  <timestep time="0.50"><vehicle id="a" x="2.5" y="21" angle="0"/></timestep>
</fcd-export>
"""


def read(folder, content, **options):
    path = folder / "routes.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_routes(path, **options)


def columns(route):
    return [route.time_s, route.x_m, route.y_m]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "   "),
        "Drive on Monday\n\nsep=,\n" + PLAIN + ",,,\n# the end\n",
        PLAIN + PLAIN,
        'Y [m], "X (m)",Time_s,Track ID\n21,2.5,0.5,a\n20,1.5,0,a',
        "track_id,frame_id,timestamp_ms,x,y\na,1,0,1.5,20\na,2,500,2.5,21\n",
        "id,t,x_km,y_km\na,00:00:00,0.0015,0.02\na,00:00:00.5,0.0025,0.021\n",
        "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0;a;1.5;20\n0.2;;;\n0.5;a;2.5;21\n",
        FCD,
        FCD.encode("utf-16"),
        gzip.compress(FCD.encode(), mtime=0),
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.encode("utf-16-le"),
        PLAIN.replace("y\n", "y\n,-,-,-\n"),
        "id,time,x,y\n,[ms],[cm],(km)\na,0,150,0.02\na,500,250,0.021\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*front bumper")
def test_every_spelling_gives_the_same_route(tmp_path, content):
    routes = read(tmp_path, content)
    assert list(routes) == ["a"]
    np.testing.assert_allclose(columns(routes["a"]), [[0, 0.5], [1.5, 2.5], [20, 21]])


def test_dates_and_a_missing_id(tmp_path):
    content = "time,x,y\n2024-03-01T10:00:00Z,0,20\n2024-03-01T11:00:01.5+01:00,3,20\n"
    (route,) = read(tmp_path, content).values()
    assert (route.start_s, route.end_s - route.start_s) == (1709287200, 1.5)


@pytest.mark.filterwarnings("ignore:.*front bumper")
def test_sumo_persons_have_their_own_columns(tmp_path):
    content = "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
    content += "0;1;0;9;;;\n0;;;;1;5;6\n1;1;0;19;;;\n1;;;;1;5;7\n"
    routes = read(tmp_path, content)
    assert {name: route.y_m[-1] for name, route in routes.items()} == {"1": 19, "person 1": 7}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_a_code_page_changes_no_number(tmp_path):
    assert read(tmp_path, PLAIN.replace("a,", "Zoë,").encode("cp1252"))["Zoë"].x_m[1] == 2.5
    assert (
        len(read(tmp_path, (PLAIN.replace("a,", "東,") + "西,0,0,9\n西,1,1,9").encode("sjis"))) == 2
    )


def test_ngsim_gives_fronts_in_feet_and_milliseconds(tmp_path):
    content = "Vehicle_ID,Frame_ID,Global_Time,Local_X,Local_Y,Global_X,Global_Y,v_Length\n"
    content += "".join(
        f"3,{k},{1113433135300 + 100 * k},10,{50 + 4 * k},6e6,2e6,20\n" for k in range(9)
    )
    route = read(tmp_path, content)["3"]
    np.testing.assert_allclose(route.time_s - 1113433135.3, 0.1 * np.arange(9), atol=1e-6)
    np.testing.assert_allclose(
        route.x_m + 1j * route.y_m, 0.3048 * (10 + 1j * (40 + 4 * np.arange(9)))
    )


@pytest.mark.parametrize("digits", [3, 6, 9])
def test_unix_time_in_a_finer_unit(tmp_path, digits):
    content = (
        f"id,timestamp,x,y\na,{1700000000 * 10**digits},0,20\na,{1700000002 * 10**digits},9,20"
    )
    with pytest.warns(UserWarning, match="taken as Unix time"):
        assert read(tmp_path, content)["a"].time_s == pytest.approx([1.7e9, 1.7e9 + 2], abs=1e-6)


def test_options_say_what_a_table_does_not(tmp_path):
    content = "plate,time,x,y\na,0,150,2000\na,500,250,2100\n"
    route = read(tmp_path, content, id_column="Plate", time_unit="ms", length_unit="cm")["a"]
    np.testing.assert_allclose(columns(route), [[0, 0.5], [1.5, 2.5], [20, 21]])
    assert read(tmp_path, "time,x,y\n0,0,40\n100,1.5,40\n", time_unit="s")[""].end_s == 100


@pytest.mark.parametrize("second_starts_s", [0, 0.05, 1])
def test_an_id_column_under_another_name(tmp_path, second_starts_s):
    content = "wagen,time,x,y\n" + "".join(f"1,{k / 10},{k},40\n" for k in range(10))
    content += "".join(f"2,{second_starts_s + k / 10},{-k},60\n" for k in range(10))
    with pytest.warns(UserWarning, match="'wagen' is taken as the id"):
        assert {name: r.y_m[0] for name, r in read(tmp_path, content).items()} == {"1": 40, "2": 60}


def test_one_vehicle_that_changes_gear_stays_one(tmp_path):
    content = "gear,time,x,y\n" + "".join(f"{k // 5},{k / 10},{k},40\n" for k in range(10))
    assert list(read(tmp_path, content)) == [""]


def test_a_sampled_vehicle_is_away_in_a_gap_but_waypoints_are_joined(tmp_path):
    def table(times_s):
        return "id,time,x,y\n" + "".join(f"a,{t},{10 * t},40\n" for t in times_s)

    with pytest.warns(UserWarning, match="vanishes at 2 s and returns at 31 s"):
        routes = read(tmp_path, table([0, 1, 2, 31, 32]))
    assert {n: (r.start_s, r.end_s) for n, r in routes.items()} == {"a": (0, 2), "a (2)": (31, 32)}
    assert list(read(tmp_path, table([0, 1, 3, 7, 31]))) == ["a"]


def test_a_station_that_faces_east_sees_the_south_on_its_right(tmp_path):
    content = "id,time,x,y\na,0,130,50\na,1,130,40\n"
    route = read(tmp_path, content, station_m=(100, 50), heading_rad=math.pi / 2)["a"]
    np.testing.assert_allclose(columns(route)[1:], [[0, 10], [30, 30]], atol=1e-9)


def test_a_misspelt_id_does_not_pass_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="line 4: vehicle 'A' has only one position"):
        assert list(read(tmp_path, PLAIN + "A,1,3,22\n")) == ["a"]


def test_an_accent_is_one_id_however_it_is_composed(tmp_path):
    assert list(read(tmp_path, "id,time,x,y\n\u00e9,0,1,2\ne\u0301,1,1,3\n")) == ["\u00e9"]


def test_steps_need_a_length(tmp_path):
    content = PLAIN.replace("time", "step").replace("0.5", "5")
    assert read(tmp_path, content, step_s=0.04)["a"].end_s == pytest.approx(0.2)
    with pytest.raises(ValueError, match=r"'step' counts steps; give their length"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: expected a header"),
        ("id,time,lat,lon\na,0,52.5,13.4\na,1,52.5,13.4001\n", "such as --station 13.40000 52.5"),
        ("id,time,x,y\n,s,yd,yd\n", "line 1: under x stands 'yd'"),
        ("id,time,x,y\na,0,0,40\na,100,1.5,40\n", "only 0.015 m/s.*--time-unit"),
        ("id,time,x,y\na,0,13.4,52.5\na,1,13.4002,52.5\n", "only 0.0002 m/s.*lon and lat"),
        ("id,time,x,y\na,0,0,4000\na,0.1,150,4000\n", "1.5e\\+03 m/s.*--length-unit"),
        ("id,time,x,y\na,0,0,40\na,1e5,2e4,40\n", "28 hours"),
        (
            "a,b,time,x,y\np,1,0,0,9\np,1,1,1,9\nq,2,0,5,9\nq,2,1,6,9\n",
            "in 'a' or 'b'.*--id-column",
        ),
        ("id,time,x,x,y\n", "line 1: two columns are named 'x'"),
        ("id,time,x,y\na,0,1,2\n", "no vehicle has positions at two or more times"),
        (PLAIN + "a,1,east,3\n", "line 4: x must be a number, got 'east'"),
        (PLAIN + "a,1,3,nan\n", "line 4: y must be finite"),
        (PLAIN + "a,1,3\n", "line 4: y must be a number"),
        (PLAIN + ",1,3,4\n", "line 4: id is empty"),
        (PLAIN + "a,1,3,5,4,5\n", "line 4: 6 cells"),
        (PLAIN + 'a,1,"1,234",4\n', "line 4: x is '1,234'"),
        (PLAIN + 'a,1,"3,4\n', "line 4: unexpected end"),
        (PLAIN + "a,0.5,9,9\n", "line 4: vehicle 'a' is in two places at time 0.5; see line 3"),
        (PLAIN.encode("utf-8-sig") + b"\xe9,1,2,3\n", "line 4: byte 0xe9"),
        (b"\x1f\x8b\x08", "gzip"),
        (FCD.replace('y="21"', ""), "line 5: <vehicle> has no y"),
        (FCD[:-30], "line 5: not valid XML"),
        ("<routes/>", "expected SUMO's <fcd-export>"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><fcd-export/>', "entities"),
    ],
)
def test_a_bad_file_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"routes.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.sampled_from([PLAIN, FCD]), st.integers(0, 200), st.integers(0, 5), st.binary(max_size=5))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, text, at, cut, inserted):
    raw, at = text.encode(), at % len(text)
    try:
        read(tmp_path_factory.getbasetemp(), raw[:at] + inserted + raw[at + cut :])
    except ValueError as error:
        assert "routes.csv" in str(error)


def test_sumos_csv_and_xml_agree(data_dir):
    from_csv, from_xml = (
        read_routes(data_dir / "tracks" / name, station_m=(85, 22))
        for name in ("junctions.csv", "junctions.xml")
    )
    assert len(from_csv) == 60
    assert len(from_xml) > 3
    for name, route in from_xml.items():
        same = np.s_[:-40]  # the XML ends sooner, so it cannot foresee a lane change
        at = from_csv[name].position_m(route.time_s[same])
        np.testing.assert_allclose(at, [route.x_m[same], route.y_m[same]], atol=1e-9)
    # SUMO has the front of the first car, 5 m long, at (131.6, 5.1), going north at 16.7 m/s.
    angle_rad, range_m, rate_mps = polar_at(from_csv["0"], 0.0)
    assert (angle_rad, range_m) == pytest.approx((math.atan2(46.6, -19.4), math.hypot(46.6, 19.4)))
    assert rate_mps == pytest.approx(16.7 * math.cos(angle_rad), abs=0.02)


def test_no_real_sumo_route_jumps_sideways(data_dir):
    for route in read_routes(data_dir / "tracks" / "junctions.csv").values():
        assert (np.hypot(np.diff(route.x_m), np.diff(route.y_m)) / np.diff(route.time_s)).max() < 22


@pytest.mark.parametrize("name", ["USA_Lanker-1_1_T-1.csv", "USA_Peach-4_8_T-1.csv"])
def test_real_vehicles_count_steps_of_a_tenth_of_a_second(data_dir, name):
    with pytest.warns(UserWarning, match="0.1 s each"):
        routes = read_routes(data_dir / "tracks" / name, station_m=(0, -40))
    for route in routes.values():
        np.testing.assert_allclose(np.diff(route.time_s), 0.1)
    assert any(Sector().stretches(route, 2.0) for route in routes.values())
