from functools import partial

import numpy as np
import pytest

from rt_tracker import Config
from rt_tracker.experiments._runner import Runner, _digest
from rt_tracker.experiments._study import gain_by_step
from rt_tracker.simulation import Route, Scene

calls, interrupt_at = [], []


def square(number):
    if number in interrupt_at:
        raise KeyboardInterrupt
    calls.append(number)
    return np.array([number**2])


def test_an_interrupted_study_resumes_and_a_damaged_run_is_redone(tmp_path):
    runner, runs = Runner(folder=tmp_path), [partial(square, number) for number in range(6)]
    interrupt_at[:] = [4]
    with pytest.raises(KeyboardInterrupt):
        runner.map("squares", runs)
    interrupt_at.clear()
    calls.clear()
    (tmp_path / f"{_digest(runs[1])}.npy").write_bytes(b"\x93NUM")
    assert np.concatenate(runner.map("squares", runs)).tolist() == [0, 1, 4, 9, 16, 25]
    assert calls == [1, 4, 5]


def test_a_kept_run_is_never_taken_for_another():
    def name(config=None, scene=None, y_m=50.0, seed=0):
        route = Route(np.arange(2000), np.zeros(2000), np.insert(np.full(1999, 50.0), 999, y_m))
        return _digest(
            partial(gain_by_step, "paper", config or Config(), scene or Scene(), route, seed)
        )

    names = [
        name(),
        name(Config(n_rf=5)),
        name(scene=Scene(fading_db=1)),
        name(y_m=50.001),
        name(seed=1),
    ]
    assert len(set(names)) == 5
    assert name() == names[0]


def test_progress_shows_on_a_terminal_and_counts_kept_runs(tmp_path, monkeypatch, capsys):
    runner, runs = Runner(folder=tmp_path), [partial(square, number) for number in range(5)]
    runner.map("squares", runs[:2])
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    runner.map("squares", runs)
    shown = capsys.readouterr().err
    assert "2/5" in shown
    assert "5/5" in shown
