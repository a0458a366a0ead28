"""The entry point: parse arguments, run one command, and turn errors into a message and an exit status.

Each command is a module with ``add_arguments(parser)`` and ``run(args)``. To keep ``--help`` instant, those modules
import nothing heavy at the top: they reach the library through ``rapidpod``'s lazy names.
"""

import argparse
import atexit
import difflib
import gc
import os
import re
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import rapidpod
from rapidpod.cli.progress import status_line
from rapidpod.cli.streams import open_closed_streams, write
from rapidpod.cli.study import Study, expand
from rapidpod.support.errors import InputError, RapidpodError, SetupError, VerificationError

_COMMANDS = {
    "demo": "plan a synthetic town and print the result",
    "inspect": "show what a timetable and its loads hold, and what was repaired",
    "fleet": "find the fewest pods that can serve a timetable",
    "plan": "find the cheapest plan and save it",
    "appraise": "compare pods with buses, for the network and line by line",
    "verify": "check a saved plan and its proof",
    "report": "write a saved plan as one HTML page",
    "export": "write a saved plan as GTFS, TODS or GeoJSON",
    "simulate": "replay a saved plan over days with delays, and other loads",
    "compare": "solve a grid of methods, scenarios and settings",
    "collect": "gather realtime snapshots to take loads from",
    "doctor": "show versions and devices, and run a self-test",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"invalid (?:float|cost) value: (.*)", r"\1 is not a plain number, such as 0.5", message)
        message = re.sub(r"invalid int value: (.*)", r"\1 is not a plain whole number", message)
        self.exit(2, f"{self.prog}: error: {message} (see '{self.prog} --help')\n")

    def _print_message(self, message: str, file: Any = None) -> None:
        if file is sys.stdout:
            _print(message)
        else:
            write(sys.stderr, message)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rapidpod",
        description="Plan modular transit: how many pods a bus timetable needs, and what each one does all day.",
        epilog="Start with 'rapidpod demo'. Exit status: 0 done, 1 a plan failed verification, 2 bad input or any "
        "other failure.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rapidpod {rapidpod.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"rapidpod.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, command=command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if argv is None:
        _start_and_end_quickly()
    study = Study()
    try:
        open_closed_streams()
        words, study = expand(list(sys.argv[1:] if argv is None else argv) or ["--help"], _declared)
        args = _parse(words)
        args.study = study
        with status_line():
            output = args.run(args)
        if output:
            _print(output + "\n")
    except KeyboardInterrupt:
        write(sys.stderr, "rapidpod: interrupted\n")
        return 130
    except Exception as error:  # left to Python, it would end in status 1, which says that a plan is wrong
        message = study.locate(str(error)) if isinstance(error, InputError) else _explain(error)
        write(sys.stderr, f"rapidpod: error: {message}\n")
        return 1 if isinstance(error, VerificationError) else 2
    finally:
        write(sys.stderr, "")  # a library's warning may still wait there, for a disk that is full
    return 0


def _start_and_end_quickly() -> None:
    """Settings for a process that is ours alone, made before any library loads."""
    # Python would search the libraries' objects for cycles as they load and once more at exit: a third of a second.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    # No command has work for NumPy's threads of linear algebra, which would each spin for a tenth of a second.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _parse(words: list[str]) -> argparse.Namespace:
    args, unknown = _parser(words[0]).parse_known_args(words)
    if unknown:
        args.command.error(f"{unknown[0]} is not understood here{_hint(unknown[0].partition('=')[0], args.command)}")
    return args


def _hint(word: str, command: argparse.ArgumentParser) -> str:
    """The commands that have this very option, or else the nearest option of this one."""
    owners = [f"'rapidpod {name}'" for name in _COMMANDS if word in _declared(name)._option_string_actions]
    guesses = difflib.get_close_matches(word, command._option_string_actions, n=1, cutoff=0.85 if owners else 0.6)
    hints = [f"it is an option of {' and '.join(owners)}"] * bool(owners) + [f"did you mean {g}?" for g in guesses]
    return "".join(f"; {hint}" for hint in hints)


def _declared(name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser()
    import_module(f"rapidpod.cli.{name}").add_arguments(parser)
    return parser


def _print(text: str) -> None:
    error = write(sys.stdout, text)
    if error and not isinstance(error, BrokenPipeError):  # where the reader, such as `head`, has all that it wants
        raise SetupError(f"Done, but standard output cannot be written: {error.strerror}. Send it elsewhere.")


def _explain(error: Exception) -> str:
    if isinstance(error, RapidpodError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Plan fewer lines (--lines), or use a larger machine."
    if sys.flags.dev_mode:
        return "".join(traceback.format_exception(error))
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror}. Check the paths, the working folder and the temporary folder (TMPDIR)."
    package = Path(rapidpod.__file__).parent
    ours = [frame for frame in traceback.extract_tb(error.__traceback__) if package in Path(frame.filename).parents]
    return (
        f"An unforeseen {type(error).__name__} at {Path(ours[-1].filename).relative_to(package)}:{ours[-1].lineno} "
        f"({' '.join(str(error).split())[:300]}). It says nothing about any plan. Please report it, with the "
        "traceback that PYTHONDEVMODE=1 prints."
    )
