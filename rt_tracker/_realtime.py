"""Opt-in settings that keep the operating system and the interpreter out of a control loop."""

import ctypes
import gc
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import _checks

_MCL_CURRENT, _MCL_FUTURE = 1, 2
_KERNEL_SETTINGS = Path("/proc/sys/kernel")


@dataclass(frozen=True)
class RealtimeReport:
    """What `enter_realtime` did: of "cpu", "priority", "lock_memory" and "freeze_gc"."""

    applied: tuple[str, ...]
    refused: dict[str, str]  # each with its reason
    cautions: tuple[str, ...] = ()  # what the system may still do to the loop

    def __str__(self) -> str:
        lines = [f"{name}: applied" for name in self.applied]
        lines += [f"{name}: refused: {why}" for name, why in self.refused.items()]
        return "\n".join(lines + [f"caution: {caution}" for caution in self.cautions])


def enter_realtime(
    *,
    cpu: int | None = None,
    priority: int | None = None,
    lock_memory: bool = False,
    freeze_gc: bool = False,
) -> RealtimeReport:
    """Apply what is asked for and permitted, and report the rest. Call it after `Tracker(...)`.

    `cpu` pins the calling thread, and `priority` (1 to 99) runs it under SCHED_FIFO. Linux
    throttles such a thread if it never sleeps, for up to 50 ms in each second: see `cautions`.
    `lock_memory` keeps the process's pages in RAM. `freeze_gc` stops the cycle collector.
    """
    steps: dict[str, tuple[Callable[[], None], str]] = {}
    if cpu is not None:
        pin = partial(_pin, _checks.whole("cpu", cpu, 0, 2**16))
        steps["cpu"] = pin, f"CPU {cpu} must be one that this process may use"
    if priority is not None:
        run_first = partial(_run_first, _checks.whole("priority", priority, 1, 99))
        steps["priority"] = run_first, "SCHED_FIFO needs CAP_SYS_NICE or `ulimit -r`"
    if lock_memory:
        steps["lock_memory"] = _lock_memory, "it needs CAP_IPC_LOCK or `ulimit -l unlimited`"
    if freeze_gc:
        steps["freeze_gc"] = _freeze_gc, ""
    refused = {}
    for name, (step, advice) in steps.items():
        try:
            step()
        except OSError as error:
            refused[name] = f"{error.strerror}; {advice}"
        except (AttributeError, TypeError):
            refused[name] = "this operating system does not offer it"
    applied = tuple(name for name in steps if name not in refused)
    return RealtimeReport(applied, refused, _throttling() if "priority" in applied else ())


def _throttling() -> tuple[str, ...]:
    try:
        runtime_us, period_us = (
            int((_KERNEL_SETTINGS / f"sched_rt_{name}_us").read_text())
            for name in ("runtime", "period")
        )
    except (OSError, ValueError):
        return ()
    if not 0 <= runtime_us < period_us:
        return ()
    return (
        f"throttling stops a loop that never sleeps for {(period_us - runtime_us) / 1e3:g} "
        f"ms in each {period_us / 1e3:g}; block on the radio, or set kernel.sched_rt_runtime_us=-1",
    )


def _pin(cpu: int) -> None:
    os.sched_setaffinity(0, {cpu})


def _run_first(priority: int) -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))


def _lock_memory() -> None:
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT | _MCL_FUTURE):
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code))


def _freeze_gc() -> None:
    gc.collect()
    gc.freeze()
    gc.disable()
