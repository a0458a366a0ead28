"""Choosing lines by name."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Flags
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.tables.rows import Texts
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.options import listed
from rapidpod.support.wording import examples


def choose_lines(lines: str | Iterable[str], *namings: Texts, where: str) -> Flags:
    """Mark the rows of the wanted lines. Each is sought in the first naming that has it, then in any letter case."""
    wanted = [str(line).strip() for line in listed(lines)]
    if not wanted:
        raise InputError("The list of lines is empty. Name at least one, or leave the option out to plan them all.")
    exact = [pd.Series(naming, dtype=object) for naming in namings]
    folded = [naming.map({name: _fold(name) for name in naming.unique()}) for naming in exact]
    chosen = np.zeros(len(namings[0]), dtype=np.bool_)
    for line in wanted:
        matches = [naming == line for naming in exact] + [naming == _fold(line) for naming in folded]
        match = next((match for match in matches if match.any()), None)
        if match is None:
            hint = why_unmatched([line], np.concatenate(namings), "the choice of lines", where, cure=False)
            known = examples(in_order(exact[0]), 40)
            raise InputError(f"There is no line {line!r} in {where}.{hint} The lines are {known}.")
        chosen |= match.to_numpy()
    return chosen


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def choose_trips(lines: str | Iterable[str], trips: pd.DataFrame, *, where: str) -> Flags:
    """Mark the trips of the wanted lines, named as we name them, as their feed does, or by ``route_id``."""
    names, feeds, route_ids = (trips[column].to_numpy(dtype=object) for column in ("line", "feed", "route_id"))
    bare = np.array([name.removeprefix(f"{feed}:") for name, feed in zip(names, feeds, strict=True)], dtype=object)
    return choose_lines(lines, names, bare, route_ids, where=where)


def in_order(names: Iterable[str]) -> list[str]:
    """Distinct names as people sort them: M2 before M10."""
    return sorted(set(names), key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name))


def lines_finding(names: Iterable[str]) -> Finding:
    """The note that only these lines are planned."""
    lines = in_order(names)
    return Finding("lines", f"Only these lines are planned: {examples(lines, 12)}.", len(lines))
