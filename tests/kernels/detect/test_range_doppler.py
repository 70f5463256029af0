import numpy as np
import pytest

from rt_kernels.detect.range_doppler import range_doppler_map
from rt_tracker import Config
from rt_tracker._receiver import Receiver
from tests import physics


@pytest.mark.parametrize(
    "size", [(4, 64, 512, 30), (4, 21, 100, 30), (2, 5, 7, 30), (7, 130, 45, 30), (3, 75, 40, 700)]
)
@pytest.mark.parametrize(("first_bin", "turns"), [(0, 1), (-48, 1), (480, 3)])
def test_the_map_is_part_of_numpys_tapered_2d_transform(size, first_bin, turns):
    config = Config(n_rf=size[0], n_symbols=size[1], n_subcarriers=size[2], max_speed_mps=size[3])
    receiver = Receiver(config)
    receiver.reduce(*physics.frame(np.random.default_rng(0), config, [], 0.0))
    receiver.transform()
    out, phase, width = receiver.sensor.map, 2.9, 96
    assert out.is_2d == (size[3] == 700)
    for name, value in dict(first_bin=first_bin, width=width, turns=turns, phase=phase).items():
        out.window[name] = value
    range_doppler_map(out, 0.01)

    channel = receiver.sensor.blocks.channel[..., : out.n_fft]
    taper = 1 + np.cos(2 * np.pi * turns * np.arange(out.n_fft) / out.n_fft - phase)
    shape = (2 * len(channel), out.n_fft)
    whole = np.sum(abs(0.01 * np.fft.ifft2(channel * taper, shape, (0, 2), "forward")) ** 2, axis=1)
    rows = np.arange(len(out.power)) - len(out.power) // 2
    expected = whole[np.ix_(rows % shape[0], (first_bin + np.arange(width)) % out.n_fft)]
    np.testing.assert_allclose(out.power[:, :width], expected, rtol=1e-3, atol=1e-5 * whole.max())
