"""A comparison's folder: one small file for each solved case, and the table and plots made from those."""

import json
import logging
from pathlib import Path

import pandas as pd

from rapidpod.experiment.paper import as_markdown, paper_tables
from rapidpod.experiment.plots import comparison
from rapidpod.experiment.solver import Outcome
from rapidpod.experiment.table import SIMULATED_COLUMNS, SOLVED_COLUMNS
from rapidpod.support.errors import InputError, SetupError, import_extra
from rapidpod.support.files import PathArg, destination, replacing, writing
from rapidpod.support.replacing import entries
from rapidpod.support.spreadsheet import cells_of, write_csv

_log = logging.getLogger(__name__)

TABLE, PAPER_TABLES = "comparison.csv", "paper_tables.md"
PLOTS = {
    "pods.png": ("pods", None),
    "cost.png": ("cost", None),
    "gap.png": ("gap", None),
    "time.png": ("solve_s", None),
    "memory.png": ("peak_memory_mb", None),
    "time_by_size.png": ("solve_s", "g_edges"),
    "memory_by_size.png": ("peak_memory_mb", "g_edges"),
    "pods_by_on_time.png": ("pods", "on_time"),
    "pods_by_left_behind.png": ("pods", "left_behind"),
}
_CASES = "rapidpod-cases"


def check_folder(folder: PathArg) -> Path:
    """The folder, if it is new, empty, or an earlier comparison's."""
    path = destination(folder)
    with writing(folder):
        if path.exists() and not (path / _CASES).is_dir() and (not path.is_dir() or entries(path)):
            raise InputError(f"{folder} exists and is not a comparison, so it was left alone. Choose a new folder.")
    return path


class Store:
    """Outcomes by the key of their case. Failures are not kept, so that the next run tries them again."""

    def __init__(self, folder: PathArg) -> None:
        self.folder = check_folder(folder)
        with writing(folder):
            (self.folder / _CASES).mkdir(parents=True, exist_ok=True)

    def load(self, key: str) -> Outcome | None:
        """An earlier run's outcome, if there is a sound one."""
        file = self._file(key)
        if not file.exists():
            return None
        try:
            saved = json.loads(file.read_bytes())
            if saved["key"] == key:
                return {name: saved[name] for name in (*SOLVED_COLUMNS, *saved.keys() & SIMULATED_COLUMNS)}
        except (OSError, ValueError, KeyError, TypeError):
            pass
        _log.warning("%s is damaged, so its case is solved again.", file)
        return None

    def save(self, key: str, outcome: Outcome) -> None:
        """Keep a solved case."""
        with replacing(self._file(key)) as scratch:
            scratch.write_text(json.dumps({"key": key, **outcome}, indent=2) + "\n", encoding="utf-8")

    def save_table(self, table: pd.DataFrame) -> None:
        """Replace the table and the paper's form of it, and remove the plots of the one before."""
        with replacing(self.folder / TABLE) as scratch:
            write_csv(cells_of(table), scratch)
            for name in (*PLOTS, PAPER_TABLES):
                (self.folder / name).unlink(missing_ok=True)
        if tables := paper_tables(table):
            with replacing(self.folder / PAPER_TABLES) as scratch:
                scratch.write_text(as_markdown(tables), encoding="utf-8")

    def _file(self, key: str) -> Path:
        return self.folder / _CASES / f"{key}.json"


def save_plots(table: pd.DataFrame, folder: Path) -> bool:
    """For the command alone, as it changes matplotlib's backend. False without that: the table is still a result."""
    try:
        pyplot = import_extra("matplotlib.pyplot", extra="plot", purpose="Drawing the plots")
    except SetupError as error:
        _log.warning("%s", error)
        return False
    _log.info("Drawing the plots")
    pyplot.switch_backend("agg")
    for name, (value, against) in PLOTS.items():
        if table[value].notna().any() and (against is None or (against in table and table[against].nunique() > 1)):
            comparison(table, value=value, against=against)
            with replacing(folder / name) as scratch:
                pyplot.savefig(scratch, format="png", dpi=130)
            pyplot.close()
    return True
