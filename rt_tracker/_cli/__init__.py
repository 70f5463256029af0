"""What every command does around its own work: one clear line for a failure, no traceback."""

import codecs
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn

_FAILED, _INTERRUPTED, _CLOSED_PIPE = 1, 130, 141  # the last two as a shell reports the signals
_ASCII = {"°": " deg", "µ": "u", "×": "x", "±": "+-", "−": "-"}


def run_command(name: str, work: Callable[[], int | None]) -> int:
    """Run `work` and return the exit status."""

    def say(kind: str, message: object) -> None:
        print(f"{name}: {kind}: {' '.join(str(message).split())}", file=sys.stderr)

    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error(__name__, _in_ascii)
        sys.stdout.reconfigure(errors=__name__)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            status = work()
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, which would complain of the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return _FAILED
    except ModuleNotFoundError as error:
        say("error", f"this needs {error.name}: install rt-tracker with its [all] extra")
        return _FAILED
    except MemoryError:
        say("error", "out of memory")
        return _FAILED
    except ValueError as error:
        say("error", error)
        return _FAILED
    return status or 0


def leave(status: int) -> NoReturn:
    """Exit without the last garbage collection, which takes half a second once Numba is loaded."""
    gc.freeze()
    sys.exit(status)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Spell out a sign that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    return _ASCII.get(error.object[error.start], "?"), error.start + 1
