"""The one rule on bad rows: a bad row stops the plan only if something planned uses it.

Read the table with ``tolerant=True``, convert its columns as usual, and `settle` it once its use is known.

Realtime vehicle reports are the exception, and cost only themselves (`loads/realtime.py`). They are samples: a stretch
may be seen many times or never, and nobody can correct what a bus once sent.
"""

import numpy as np

from rapidpod.compute.jit import Flags
from rapidpod.ingest.tables.table import Table
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, file_name


def settle(table: Table, used: Flags, *, otherwise: str = "") -> list[Finding]:
    """Refuse the table if a ``used`` row is bad, with ``otherwise`` as a second cure. Else note its bad rows."""
    if (fault := table.first_fault(used)) is not None:
        raise InputError(f"{table.name}, {fault}{otherwise}")
    if not (count := np.count_nonzero(bad := table.bad)):
        return []
    message = (
        f"Passed over {counted(int(count), 'bad row')} of {file_name(table.name)} that nothing planned uses, "
        f"such as {table.first_fault(bad, brief=True)}"
    )
    return [Finding("bad_rows_unused", message, int(count))]
