"""Running a command, and turning whatever goes wrong into one line."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from .._base.errors import MelpomeneError, MelpomeneWarning
from .parser import parse


def _show_warning(message: Any, *args: Any, **kwargs: Any) -> None:
    print(f"melpomene: warning: {' '.join(str(message).split())}", file=sys.stderr)


def _interrupt(*args: Any) -> None:
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for consoles without Greek
    if arguments is None:
        signal.signal(signal.SIGTERM, _interrupt)  # so that a half-written file is removed
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", MelpomeneWarning)
            warnings.showwarning = _show_warning
            options = parse(sys.argv[1:] if arguments is None else arguments)
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain then.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (MelpomeneError, OSError, MemoryError) as error:
        reason = " ".join(str(error).split()) or "out of memory"
        print(f"melpomene: error: {reason}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
