"""Starting in awkward places, and running beside other trackers."""

import copy
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from rt_kernels.runtime import cache
from rt_tracker import Config, Estimator, __version__, _fft


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | environment,
    )


def estimates(bench):
    return [result[:-2] for result in bench.settle()]


def test_a_warm_start_is_silent_and_loads_no_extras(make_bench):
    make_bench()
    done = python("import sys, rt_tracker as rt; rt.Tracker(rt.Config()); print(*sys.modules)")
    assert done.stderr == ""
    unwanted = {
        "distributed",
        "matplotlib",
        "h5py",
        "sigmf",
        "joblib",
        "rt_tracker.simulation",
        "rt_tracker.replay",
    }
    assert not unwanted & set(done.stdout.split())


COMPILE_ONE_KERNEL = """
import numpy as np
from rt_kernels.angle.eigen import eigen_solve
from rt_tracker._compiling import compiled
from rt_tracker._fft import plan_transform
matrix, rows = np.diag([1, 2 + 0j]), np.zeros((2, 16), np.complex64)
plan_transform(rows, rows.copy())()
print(compiled(eigen_solve, matrix, matrix)(matrix, matrix.copy()))
"""


def test_the_first_start_says_that_it_compiles(tmp_path):
    first, second = (python(COMPILE_ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stderr.count("compiling") == 1
    assert (second.stderr, second.stdout) == ("", "1\n")


def test_a_damaged_kernel_cache_is_compiled_again(tmp_path):
    python(COMPILE_ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    first, second = (python(COMPILE_ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert (first.stdout, second.stdout, second.stderr) == ("1\n", "1\n", "")


def test_it_starts_with_nowhere_to_write(tmp_path):
    file = tmp_path / "file"  # not even root can make a folder under a file
    file.touch()
    package = Path(cache.__file__).parents[1]
    before = set(package.rglob("*.nb?"))
    code = f"import tempfile; tempfile.tempdir = {str(file)!r}\n{COMPILE_ONE_KERNEL}"
    done = python(code, **dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(file)))
    assert done.stdout == "1\n"
    assert "set NUMBA_CACHE_DIR" in done.stderr
    assert set(package.rglob("*.nb?")) == before


@pytest.mark.parametrize("junk", [b"", b"\xff\x00", b"[1, 2]", b'["0", ["(fftw-3.3"]]', b"{}"])
def test_corrupt_wisdom_is_replaced(tmp_path, monkeypatch, junk):
    monkeypatch.setattr(_fft, "cache_root", lambda: tmp_path)
    _fft._wisdom_path().write_bytes(junk)
    Estimator(Config(n_symbols=4, n_subcarriers=32))
    assert _fft._load_wisdom() == _fft._wisdom()


def test_a_copy_is_refused_since_it_would_share_the_originals_buffers(make_bench):
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(make_bench().tracker)


def test_two_trackers_in_two_threads_give_what_each_gives_alone(make_bench):
    def run(estimator):
        bench = make_bench(estimator=estimator)
        return [bench.step(0.01 * count)[:-2] for count in range(300)]

    alone = list(map(run, ["gated", "covariance"]))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, ["gated", "covariance"])) == alone


@pytest.mark.filterwarnings("ignore:.*fork")
def test_trackers_old_and_new_work_after_a_fork(make_bench):
    old, context = make_bench(), multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send((estimates(old), estimates(make_bench()))))
    child.start()
    assert ours.poll(60)
    assert ours.recv() == (estimates(old),) * 2
    child.join()


def test_importing_makes_no_folder_and_hides_no_module(tmp_path):
    code = "import rt_tracker, rt_tracker.iq, pyfftw.interfaces as faces; "
    code += "print(rt_tracker.__version__, hasattr(faces, 'dask_fft'))"
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "TMPDIR"], str(tmp_path))
    assert python(code, **places).stdout == f"{__version__} True\n"
    assert list(tmp_path.iterdir()) == []


def test_without_the_compiler_it_says_why_it_cannot_run():
    with pytest.raises(subprocess.CalledProcessError) as failure:
        python("import rt_tracker as rt; rt.Tracker(rt.Config())", NUMBA_DISABLE_JIT="1")
    assert failure.value.stderr.endswith("unset NUMBA_DISABLE_JIT\n")


def test_the_command_leaves_nothing_to_compile():
    command = [sys.executable, "-m", "rt_tracker.compile"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert str(cache.cache_root()) in done.stdout
    code = "import rt_tracker as rt; rt.Tracker(rt.Config.nr_fr1()); rt.Estimator(rt.Config())"
    assert python(code).stderr == ""


ASSIST_WITH_ONE_KERNEL = """
import numpy as np
from rt_kernels.angle.eigen import eigen_solve
from rt_tracker._compiling import assist, compiled
assist(lambda: compiled(eigen_solve, *np.zeros((2, 2, 2), complex)))
"""


def test_what_an_assistant_compiles_is_found_by_another_process(tmp_path):
    python(ASSIST_WITH_ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    done = python(COMPILE_ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.stderr, done.stdout) == ("", "1\n")


def test_one_process_at_a_time_compiles_a_kernel():
    with cache.claim("any", "kernel", waits=True), cache.claim("any", "kernel", False) as is_ours:
        assert not is_ours
    with cache.claim("any", "kernel", waits=False) as is_ours:
        assert is_ours
