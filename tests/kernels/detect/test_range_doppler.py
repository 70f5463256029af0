import numpy as np
import pytest

from rt_kernels.detect.range_doppler import range_doppler_map
from rt_kernels.detect.reduction import select_row
from rt_kernels.runtime.pinning import pin
from rt_tracker import Config
from rt_tracker._receiver import Receiver
from rt_tracker._sensor import with_one_row
from tests import physics
from tests.kernels.calling import call

SIZES = [(4, 64, 512, 30), (4, 21, 100, 30), (2, 5, 7, 30), (7, 130, 45, 30), (3, 75, 40, 700)]


@pytest.mark.parametrize("size", [*SIZES, (1, 128, 33, 700)])
@pytest.mark.parametrize("first_bin", [0, -48, 480])
def test_the_map_is_part_of_numpys_tapered_2d_transform(size, first_bin):
    config = Config(n_rf=size[0], n_symbols=size[1], n_subcarriers=size[2], max_speed_mps=size[3])
    receiver = Receiver(config)
    receiver.reduce(*physics.frame(np.random.default_rng(0), config, [], 0.0))
    receiver.transform()
    out, width = receiver.sensor.map, 96
    assert bool(out.places.size) == (size[3] == 700)
    out.window[0] = first_bin, width, 0.0, 0.01
    range_doppler_map(out)

    taper = 2 * np.sin(np.pi * (np.arange(size[2]) + 0.5) / size[2]) ** 2
    channel = receiver.sensor.blocks.channel[..., : size[2]] * taper
    shape = (out.n_dopplers, out.n_fft)
    whole = np.sum(abs(0.01 * np.fft.ifft2(channel, shape, (0, 2), "forward")) ** 2, axis=1)
    rows = np.arange(len(out.power)) - len(out.power) // 2
    expected = whole[np.ix_(rows % shape[0], (first_bin + np.arange(width)) % out.n_fft)]
    np.testing.assert_allclose(out.power[:, :width], expected, rtol=1e-3, atol=1e-5 * whole.max())


@pytest.mark.parametrize("size", SIZES[:4])
def test_one_row_is_the_tapered_sum_of_the_blocks_at_its_rate(size):
    config = Config(n_rf=size[0], n_symbols=size[1], n_subcarriers=size[2])
    receiver = Receiver(config)
    receiver.reduce(*physics.frame(np.random.default_rng(0), config, [], 0.0))
    one_row, blocks = with_one_row(config, receiver.sensor), receiver.sensor.blocks
    receiver.lists["row_rate_mps"] = -11.0
    call(select_row, pin(one_row), receiver.lists)
    cycles = 2 * -11.0 / config.wavelength_m * config.symbol_period_s * blocks.block_time
    taper = 2 * np.sin(np.pi * (np.arange(size[2]) + 0.5) / size[2]) ** 2
    expected = np.tensordot(np.exp(2j * np.pi * cycles), blocks.channel[..., : size[2]], 1) * taper
    np.testing.assert_allclose(one_row.map.tapered[0, :, : size[2]], expected, atol=1e-3)
