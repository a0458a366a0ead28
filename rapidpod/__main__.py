"""The command line as a process of its own: ``rapidpod`` and ``python -m rapidpod``."""

import atexit
import os
import sys
from typing import NoReturn

from rapidpod.cli.main import main
from rapidpod.cli.streams import write


def run() -> NoReturn:
    """Run a command and exit. After a success, Python does not take the libraries apart object by object."""
    status = None

    @atexit.register  # before any library loads, so it runs after their handlers, and after all threads have ended
    def leave() -> None:
        if status == 0:
            write(sys.stdout, "")
            write(sys.stderr, "")
            os._exit(0)

    status = main()
    sys.exit(status)


if __name__ == "__main__":
    run()
