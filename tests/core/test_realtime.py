import errno
import gc
import os
import subprocess
import sys

import pytest

from rt_tracker import RealtimeReport, enter_realtime

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the settings are Linux's")


def test_nothing_changes_unless_asked_for():
    assert enter_realtime() == RealtimeReport((), {})
    assert gc.isenabled()


def test_what_it_reports_as_applied_is_so():
    code = """
import gc, os, rt_tracker
cpu = max(os.sched_getaffinity(0))
report = rt_tracker.enter_realtime(cpu=cpu, priority=1, lock_memory=True, freeze_gc=True)
locked = int(open("/proc/self/status").read().split("VmLck:")[1].split()[0])
assert os.sched_getaffinity(0) == {cpu} and not gc.isenabled() and gc.get_freeze_count()
assert (os.sched_getscheduler(0) == os.SCHED_FIFO) == ("priority" in report.applied)
assert (locked > 0) == ("lock_memory" in report.applied)
assert len(report.applied) + len(report.refused) == 4
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_refusals_come_with_their_remedy(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    report = enter_realtime(cpu=9999, priority=50)
    assert (report.applied, list(report.refused)) == ((), ["cpu", "priority"])
    assert "priority: refused: Operation not permitted; SCHED_FIFO needs CAP_SYS_NICE" in str(
        report
    )
