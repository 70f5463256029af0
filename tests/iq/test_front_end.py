import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rt_tracker import Estimator
from rt_tracker.iq import FrontEnd

from .air import CAR, Air, as_int16

pytestmark = pytest.mark.filterwarnings("error")


def receive(air, blocks):
    """The front end, and copies of its frames. A block may come with its position."""
    front_end, frames = FrontEnd(air.config(), air.waveform()), []
    for block in blocks:
        pushed = front_end.push(*block) if isinstance(block, tuple) else front_end.push(block)
        frames += [frame._replace(samples=frame.samples.copy()) for frame in pushed]
    frames += [frame._replace(samples=frame.samples.copy()) for frame in front_end.flush()]
    return front_end, frames


def in_blocks(stream, size=5000):
    return [stream[i : i + size] for i in range(0, len(stream), size)]


def estimates(air, frames):
    """[frame, (range, rate, angle)] of the strongest echo that recedes."""
    estimator = Estimator(air.config())
    found = [estimator.estimate(f.samples, f.symbols, 0.0, rate_gate_mps=(3, 30)) for f in frames]
    return np.array([(it.range_m, it.range_rate_mps, it.angle_rad) for it in found])


def assert_the_car_is_seen(air, frames, range_m=0.25):
    times_s = np.array([frame.time_s for frame in frames])
    errors = estimates(air, frames) - CAR[:3]
    errors[:, 0] -= CAR[1] * times_s
    assert (np.abs(errors).max(axis=0) < [range_m, 0.6, 0.015]).all(), np.abs(errors).max(axis=0)


def starts(air, frames):
    return np.array([frame.time_s for frame in frames]) * air.rate_hz


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"n_symbols": 70, "period": 30720},  # a long prefix within the frame
        {"fft_size": 512, "spacing_hz": 30e3, "carrier_hz": 3.5e9, "n_symbols": 14, "period": 7680},
        {
            "prefixes": [20, 16],
            "fft_size": 200,
            "n_subcarriers": 151,
            "n_symbols": 17,
            "n_chains": 3,
        },
        {"prefixes": 32, "n_subcarriers": 256, "period": 28 * 288, "cycle": 3, "n_chains": 2},
    ],
)
def test_a_given_start_gives_numpys_frames(shape):
    air = Air(**shape, table={"start_sample": 1000})
    stream = air.stream(4)
    _, frames = receive(air, in_blocks(stream))
    assert starts(air, frames) == pytest.approx(1000 + air.period * np.arange(4))
    for number, frame in enumerate(frames):
        assert np.abs(frame.samples - air.demodulated(stream, number)).max() < 1e-4
        assert np.allclose(frame.symbols, air.symbols[number % air.cycle])


def test_estimates_under_the_lock_match_numpys():
    air = Air()
    stream = air.stream(12)
    front_end, frames = receive(air, in_blocks(stream))
    plain = [f._replace(samples=air.demodulated(stream, n)) for n, f in enumerate(frames)]
    assert starts(air, frames) == pytest.approx(1000 + air.period * np.arange(12), abs=0.003)
    assert (np.abs(estimates(air, frames) - estimates(air, plain)) < [0.02, 0.08, 0.002]).all()
    assert_the_car_is_seen(air, frames)
    health = front_end.health()
    assert health[:5] == (True, 12, 0, 0, 0)
    assert health.leakage_db == pytest.approx(19.6, abs=1)  # over the noise and the car


_AIR = Air(fft_size=128, n_subcarriers=100, n_symbols=14, period=7680, start=300.4, n_chains=2)
_STREAM = _AIR.stream(3)


@given(st.lists(st.integers(0, len(_STREAM)), max_size=30), st.booleans())
def test_frames_do_not_depend_on_the_blocks(cuts, is_integer):
    stream = as_int16(_STREAM) if is_integer else _STREAM
    whole, cut = (receive(_AIR, blocks)[1] for blocks in ([stream], np.split(stream, sorted(cuts))))
    assert len(whole) == len(cut) == 3
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(whole, cut, strict=True))


@pytest.mark.parametrize(
    "scene",
    [
        {"start": 0.0},
        {"start": 15359.5},
        {"start": 400_000.3},  # long after the receiver
        {"cycle": 5},
        {"nr_phase": True},
        {"nr_phase": True, "n_symbols": 112, "period": 30720},
        {"period": 153_600, "start": 70_000.0},
        {"leakage_db": 70.0, "echoes": [(*CAR[:3], 50.0)]},
        {"leakage_db": -8.0},  # weaker than the car, and than the noise
        {"leakage_db": 10.0, "echoes": [CAR, (25.0, 0.0, -0.5, 25.0)]},  # and than a wall
        {"leakage_db": None, "table": {"start_sample": 1000}, "nr_phase": True},
        {"start": 1000.5, "table": {"start_sample": 1000.5}, "leakage_db": 10.0},
    ],
    ids=str,
)
def test_every_frame_is_found(scene):
    air = Air(**scene)
    _, frames = receive(air, in_blocks(air.stream(6)))
    assert starts(air, frames) == pytest.approx(air.start + air.period * np.arange(6), abs=0.06)
    assert_the_car_is_seen(air, frames, range_m=0.4)


def test_a_late_listener_gets_the_right_symbols():
    air = Air(cycle=5)
    _, frames = receive(air, in_blocks(air.stream(9)[2 * air.period + 3000 :]))
    assert [np.allclose(f.symbols, air.symbols[n % 5]) for n, f in enumerate(frames, 3)] == [
        True
    ] * 6


def test_one_frame_alone_is_found():
    air = Air(start=0.0)
    assert len(receive(air, [air.stream(1)[: air.ends[-1]]])[1]) == 1


@pytest.mark.parametrize(("ppm", "period"), [(2, 15360), (-50, 15360), (150, 15360), (20, 153_600)])
def test_the_lock_holds_through_drift(ppm, period):
    air = Air(drift=ppm * 1e-6, period=period, start=1000.2)
    count = 40 if period < 1e5 else 8
    front_end, frames = receive(air, in_blocks(air.stream(count)))
    true = (air.start + period * np.arange(count)) * (1 + air.drift)
    assert starts(air, frames) == pytest.approx(true, abs=0.02)
    assert front_end.health().drift_ppm == pytest.approx(ppm, abs=0.1)
    assert_the_car_is_seen(air, frames)


def test_drift_that_one_frame_cannot_show_is_learnt_from_two():
    air = Air(drift=2e-6, period=614_400, n_chains=2, n_symbols=14)
    front_end, frames = receive(air, in_blocks(air.stream(6), 50_000))
    assert (len(frames), front_end.health().lost_locks) == (5, 1)


@pytest.mark.parametrize("offset_hz", [900, -30_000])
def test_a_carrier_offset_is_named_and_removed(offset_hz):
    air = Air(offset_hz=offset_hz)
    with pytest.warns(RuntimeWarning, match="Hz off the carrier"):
        front_end, frames = receive(air, in_blocks(air.stream(8)))
    assert front_end.health().offset_hz == pytest.approx(offset_hz, abs=3)
    assert len(frames) == 8
    assert_the_car_is_seen(air, frames)


@pytest.mark.parametrize("n_lost", [1, 3, 8, 274, 5000, 40_000, -700])
@pytest.mark.parametrize("where", [3000, 12_000], ids=["in a frame", "in a pause"])
def test_the_lock_returns_after_lost_samples(n_lost, where):
    air = Air(cycle=2)
    stream, at = air.stream(12), 4 * air.period + where
    front_end, frames = receive(
        air, in_blocks(np.concatenate([stream[:at], stream[at + n_lost :]]))
    )
    assert len(frames) >= 12 - 2 - n_lost // air.period
    assert front_end.health().lost_locks == 1 <= front_end.health().dropped_frames
    assert_the_car_is_seen(air, frames)


def test_a_known_gap_costs_only_the_frames_that_it_touches():
    air = Air(drift=10e-6, cycle=3)
    stream, gap = air.stream(12), (4 * air.period + 3000, 7 * air.period + 500)
    front_end, frames = receive(air, [(stream[: gap[0]], 0), (stream[gap[1] :], gap[1])])
    assert (starts(air, frames) // air.period).tolist() == [0, 1, 2, 3, 7, 8, 9, 10, 11]
    assert front_end.health()[:4] == (True, 9, 3, 0)
    assert_the_car_is_seen(air, frames)


def test_a_step_back_is_a_restart():
    air, again = Air(), Air(start=5000.0)
    _, frames = receive(air, [(air.stream(3), 0), (again.stream(3), 0)])
    assert starts(air, frames) % air.period == pytest.approx([1000] * 3 + [5000] * 3, abs=0.01)


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 0])
def test_a_stretch_of_bad_values_costs_only_its_frames(value):
    air = Air()
    stream = air.stream(9)
    stream[3 * air.period : 5 * air.period] = value
    _, frames = receive(air, in_blocks(stream))
    assert (starts(air, frames) // air.period).tolist() == [0, 1, 2, 5, 6, 7, 8]


def test_noise_gives_no_lock():
    air = Air(leakage_db=None, echoes=[])
    front_end, frames = receive(air, in_blocks(air.stream(12)))
    assert not frames
    assert not front_end.health().is_locked
    assert "not found" in front_end.health().problem


def test_a_mover_is_not_taken_for_leakage():
    air = Air(leakage_db=None)
    front_end, frames = receive(air, in_blocks(air.stream(4)))
    assert not frames
    assert "start_sample" in front_end.health().problem


def test_a_wrong_period_is_named():
    stream = Air(period=15000).stream(12)
    with pytest.warns(RuntimeWarning, match="frame_period_samples of 15000"):
        receive(Air(), in_blocks(stream))


def test_a_mirrored_spectrum_is_undone():
    air = Air(table={"conjugate": True})
    for stream in (air.stream(3).conj(), as_int16(air.stream(3).conj())):
        assert_the_car_is_seen(air, receive(air, [stream])[1])


@pytest.mark.parametrize(
    ("convert", "is_clipped"),
    [
        (lambda x: x, False),
        (lambda x: as_int16(x), False),
        (lambda x: as_int16(x, 0.1), False),  # so coarse that peaks repeat
        (lambda x: as_int16(x, 600), True),
        (lambda x: np.clip(as_int16(x, 50), -2048, 2047), True),  # a 12-bit converter
        (lambda x: np.clip(x.view(np.float32) / 40, -1, 1).view(np.complex64), True),
    ],
)
def test_clipping_is_seen_at_the_converter(convert, is_clipped):
    air = Air()
    _, frames = receive(air, [convert(air.stream(5))])
    assert [frame.clipped for frame in frames] == [is_clipped] * 5


def test_a_wrong_block_is_refused_at_once():
    air = Air()
    front_end = FrontEnd(air.config(), air.waveform())
    with pytest.raises(TypeError, match="complex64 or int16"):
        front_end.push(np.zeros((10, 4), complex))
    with pytest.raises(ValueError, match="4 chains"):
        front_end.push(np.zeros((4, 10), np.complex64))
