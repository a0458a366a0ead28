"""Results as text: for terminals, notebooks and programs."""

import dataclasses
import datetime
import html
import json
import textwrap
from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

from rapidpod.support.findings import Finding
from rapidpod.support.wording import printable


class Description(NamedTuple):
    """A headline, labelled facts, and findings: all plain text."""

    title: str
    facts: list[tuple[str, str]]
    findings: tuple[Finding, ...]


def money(amount: float) -> str:
    """Dollars and cents, with a half cent rounded up as people do."""
    return f"{'-' if round(amount, 2) < 0 else ''}${abs(amount) * (1 + 1e-14):,.2f}"


def percent(share: float) -> str:
    """To a tenth, but never 100% for less than all."""
    return f"{min(share, 0.999) if share < 1 else share:.1%}"


def rate_text(amount: float) -> str:
    """A rate, with all its digits."""
    return money(amount) if amount == round(amount, 2) else f"${amount:,.8g}"


def figure(amount: float) -> str:
    """A quantity to one decimal place, or from 100 on to none."""
    return f"{amount:,.0f}" if amount >= 100 else f"{round(amount, 1):g}"


def _rows(description: Description) -> list[tuple[str, str]]:
    notes = [("Warning" if finding.warning else "Note", finding.message) for finding in description.findings]
    return description.facts + sorted(notes, key=lambda note: note[0])


def as_text(description: Description) -> str:
    """For a terminal."""
    rows = _rows(description)
    width = max(len(label) for label, _ in rows) + 4
    wrapper = textwrap.TextWrapper(110, subsequent_indent=" " * width, break_long_words=False, break_on_hyphens=False)
    return "\n".join([description.title, *(wrapper.fill(f"  {label}".ljust(width) + text) for label, text in rows)])


def as_table(columns: Mapping[str, Iterable[str]], left: Container[object]) -> str:
    """For a terminal: cells by heading, set right unless that is in ``left``. All headings have equally many lines."""
    padded = []
    for heading, cells in columns.items():
        column = [*heading.split("\n"), *map(printable, cells)]
        pad, width = str.ljust if heading in left else str.rjust, max(map(len, column))
        padded.append([pad(cell, width) for cell in column])
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True))


def as_json(facts: Mapping[str, Any]) -> str:
    """For programs. A value may also be a date, a dataclass such as a finding, or a pandas frame."""

    def plain(value: Any) -> Any:
        if isinstance(value, datetime.date):
            return value.isoformat()
        return json.loads(value.to_json(orient="records")) if hasattr(value, "to_json") else dataclasses.asdict(value)

    return json.dumps(facts, indent=2, default=plain)


def as_html(description: Description, tables: str = "") -> str:
    """For a notebook, with any ready ``tables`` under the title."""
    cell = 'style="text-align: left; vertical-align: top"'
    rows = "".join(
        f"<tr><th {cell}>{label}</th><td {cell}>{_escape(text)}</td></tr>" for label, text in _rows(description)
    )
    return f"<div><p><strong>{_escape(description.title)}</strong></p>{_no_maths(tables)}<table>{rows}</table></div>"


def _escape(text: str) -> str:
    return _no_maths(html.escape(text))


def _no_maths(markup: str) -> str:
    # A notebook typesets what lies between two dollar signs as mathematics, unless each has an element of its own.
    return markup.replace("$", "<span>$</span>")
