"""The command line as a process of its own: ``rapidpod`` and ``python -m rapidpod``."""

import atexit
import os
import sys
from typing import NoReturn

from rapidpod.cli.main import main
from rapidpod.cli.streams import write


def run() -> NoReturn:
    """Run a command and exit. After a success, Python does not take the libraries apart object by object."""
    status = main()
    if status == 0:
        atexit.register(id, _QuickExit())
    sys.exit(status)


class _QuickExit:
    """Ends the process when ``atexit`` lets go of it: after all threads have ended and all handlers have run."""

    def __del__(self) -> None:
        # A program that ran the command through runpy, such as a profiler, has a status and files of its own.
        if getattr(sys.modules.get("__main__"), "run", None) is run:
            write(sys.stdout, "")
            write(sys.stderr, "")
            os._exit(0)


if __name__ == "__main__":
    run()
