"""What a column must hold, and the choice of the one spelling in which it is read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rapidpod.compute.jit import Flags, Floats, Int64s
from rapidpod.ingest.tables import spellings
from rapidpod.ingest.tables.spellings import Spelling


@dataclass(frozen=True)
class Kind:
    """What a column must hold. If two ``ways`` fit and disagree, ``doubt`` says so; with none, the first one wins."""

    name: str
    ways: Sequence[Spelling]
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    doubt: str = ""
    doubtful_mark: str = ""
    unit: str = ""  # a regular expression for what to take out first

    def convert(self, values: pa.Array, blank: Flags, codes: Int64s) -> tuple[Floats, dict[str, Flags]]:
        """Distinct values in the spelling that fits most rows, and those that cannot be used (NaN), by complaint."""
        if self.unit:
            values = pc.utf8_trim_whitespace(pc.replace_substring_regex(values, self.unit, ""))
        readings = []
        for way in self.ways:
            readings.append(self._read(values, way))
            if np.array_equal(np.isnan(readings[-1]), blank) and not self._in_doubt(values):
                return readings[-1], {}
        hopeless = np.isnan(readings).all(axis=0) & ~blank
        odd = np.isnan(readings) & ~blank & ~hopeless
        misfits = odd @ np.bincount(codes, minlength=len(values))
        best = int(misfits.argmin())
        # A spelling that does not fit the column is no rival to one that does.
        rivals = np.array(readings)[misfits == 0 if misfits[best] == 0 else slice(None)]
        torn = (np.fmax.reduce(rivals) > np.fmin.reduce(rivals)) & bool(self.doubt)
        faults = {
            f"is not {self.name}. Correct it.": hopeless,
            f"is not written like the rest of its column. It must be {self.name}.": odd[best],
            self.doubt: torn,
        }
        return np.where(torn, np.nan, readings[best]), faults

    def _in_doubt(self, values: pa.Array) -> bool:
        return bool(self.doubt and pc.any(pc.match_substring(values, self.doubtful_mark)).as_py())

    def _read(self, values: pa.Array, way: Spelling) -> Floats:
        numbers = spellings.read_all(values, way)
        usable = np.isfinite(numbers) & (numbers >= self.low) & (numbers <= self.high)
        return np.where(usable & (numbers == np.floor(numbers)) if self.whole else usable, numbers, np.nan)
