"""Real flowgraphs on loopback, under the Python that GNU Radio was installed for."""

import contextlib
import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from rt_tracker.transmit._command import main as transmit
from tests.iq.air import Air, C

from . import rig
from .rig import column, live

GRCC, EXAMPLE = shutil.which("grcc"), Path(__file__).parents[2] / "examples" / "radio.grc"
DELAY, RATE_MPS, ANGLE_RAD = 9, -14.0, -0.4

pytestmark = pytest.mark.skipif(not GRCC, reason="GNU Radio is not installed: grcc is not found")


@pytest.fixture
def system(tmp_path, tmp_path_factory):
    """Starts a script under GNU Radio's Python, apart from ours and from the user's home."""
    python = shlex.split(Path(GRCC).read_text().splitlines()[0].removeprefix("#!"))
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
    home = tmp_path_factory.getbasetemp()  # where grcc keeps its cache of blocks
    options = {"env": environment | {"HOME": str(home)}, "cwd": tmp_path, "text": True}

    @contextlib.contextmanager
    def start(*arguments):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([*python, *map(str, arguments)], **pipes, **options) as process:
            try:
                yield process
            finally:
                process.kill()

    return start


@pytest.mark.parametrize("tags", [False, True], ids=["bare", "tagged"])
@pytest.mark.parametrize("socket", ["pub", "push"])
def test_gnu_radios_own_channel_is_measured(air, system, tmp_path, capsys, socket, tags):
    air = Air(n_symbols=56)
    config = air.save(tmp_path)
    given = {
        "fft_size": air.fft_size,
        "n_chains": air.n_chains,
        "symbols": str(tmp_path / "symbols.npy"),
        "prefixes": air.lengths.tolist(),
        "rate_hz": air.rate_hz,
        "start": 777,
        "delay": DELAY,
        "doppler_rad": -4 * np.pi * RATE_MPS * air.carrier_hz / C / air.rate_hz,
        "angle_rad": ANGLE_RAD,
        "seconds": 1234,
        "socket": socket,
        "tags": tags,
    }
    with system(Path(__file__).with_name("flowgraph.py"), json.dumps(given)) as graph:
        status, rows = live(graph.stdout.readline().strip(), config, "--frames", 20)
    assert status == 0
    assert "malformed" not in capsys.readouterr().out
    assert column(rows, "range_m") == pytest.approx(DELAY * C / 2 / air.rate_hz, abs=0.1)
    assert column(rows, "range_rate_mps") == pytest.approx(RATE_MPS, abs=0.2)
    assert column(rows, "angle_rad") == pytest.approx(ANGLE_RAD, abs=0.01)
    assert rows[-1]["status"] == "tracking"
    if socket == "push":  # which loses nothing, the first message included
        first_s = 1234.25 * tags + 777 / air.rate_hz
        assert column(rows, "time_s") == pytest.approx(first_s + 5e-4 * np.arange(20), abs=1e-8)


def test_the_example_flowgraph_shows_its_car(air, system, tmp_path):
    assert transmit([str(tmp_path / "out" / "radio"), "--sample-rate-hz", "30.72e6"]) == 0
    with system(GRCC, EXAMPLE, "-o", tmp_path) as compiler:
        assert compiler.wait(rig.TIMEOUT_S) == 0
    with system("radio.py", "--address", address := rig.free_address()):
        _, rows = live(address, tmp_path / "out" / "radio" / "radio.toml", "--frames", 12)
    turn = np.exp(0.5j * column(rows, "time_s"))
    place, velocity = 50j + 20 * turn, 10j * turn
    assert column(rows, "range_m") == pytest.approx(abs(place), abs=0.15)
    rates_mps = (velocity * place.conj()).real / abs(place)
    assert column(rows, "range_rate_mps") == pytest.approx(rates_mps, abs=0.15)
    assert column(rows, "angle_rad") == pytest.approx(np.arctan2(place.real, place.imag), abs=0.01)


def test_the_example_flowgraph_compiles_for_a_usrp(system, tmp_path):
    """It is not run: that would take a radio."""
    blocks = EXAMPLE.read_text().replace("state: disabled", "state: enabled").split("\n- name: ")
    swapped = [
        block.replace(": enabled", ": disabled")
        if block.startswith(("throttle", "channel"))
        else block
        for block in blocks
    ]
    (tmp_path / "usrp.grc").write_text("\n- name: ".join(swapped))
    with system(GRCC, "usrp.grc", "-o", tmp_path) as compiler:
        assert compiler.wait(rig.TIMEOUT_S) == 0
    script = (tmp_path / "radio.py").read_text()
    assert "self.connect((self.usrp_source, 3), (self.chains, 3))" in script
    assert "self.connect((self.waveform, 0), (self.usrp_sink, 0))" in script
