"""What ``rapidpod compare`` prints. It is imported only once there is a table."""

from pathlib import Path

import pandas as pd

from rapidpod.experiment.labels import cell_text
from rapidpod.experiment.solver import UNVERIFIED
from rapidpod.support.display import as_table
from rapidpod.support.errors import InputError, VerificationError
from rapidpod.support.wording import counted

# The columns that are printed after those of the case.
_SHOWN = ("pods", "cost", "kwh", "riders_over", "gap", "on_time", "left_behind", "solve_s", "peak_memory_mb")


def summary(table: pd.DataFrame, file: Path) -> str:
    """The main columns, and how the cases went. Raises if a plan failed verification, or if no case was solved."""
    verdict = _verdict(table, file)
    return f"{_as_text(table)}\n{_cost_covers(table)}\n{verdict}"


def _verdict(table: pd.DataFrame, file: Path) -> str:
    errors = table["error"][table["error"] != ""]
    if unverified := errors.str.startswith(UNVERIFIED).sum():
        raise VerificationError(f"{counted(unverified, 'plan')} failed verification. See the column error of {file}.")
    if len(errors) == len(table):
        raise InputError(f"No case could be solved. {errors.iloc[0]}")
    failed = f"; {len(errors):,} failed, and the column error says why" if len(errors) else ""
    return f"{counted(len(table) - len(errors), 'case')} solved and verified{failed}."


def _cost_covers(table: pd.DataFrame) -> str:
    if (table["service_cost"] > 0).any():
        return "A cost covers the fleet, empty driving, parking, and service at the rate given for it."
    return "A cost covers the fleet, empty driving and parking. Service is not priced (--service-cost)."


def _as_text(table: pd.DataFrame) -> str:
    case = list(table.loc[:, :"step_s"])
    shown = table[[*case, *(name for name in _SHOWN if name in table)]]
    shown = shown.drop(columns=["kwh"] * ("kwh_per_km" not in case))
    shown = shown.dropna(axis="columns", how="all")
    cells = {name: pd.Series([cell_text(name, cell) for cell in shown[name]]) for name in shown.columns}
    cells["pods"] = cells["pods"].mask(table["error"] != "", "failed")
    return as_table(cells, ("network", "scenario", "method"))
