"""The largest inputs that are accepted. Each is far above a real city's, and is checked before memory is taken."""

from rapidpod.model.rules import DAY_S
from rapidpod.support.errors import InputError

MAX_UNPACKED_BYTES = 2 * 2**30  # of one table
MAX_ROWS = 50_000_000  # of one table
MAX_VISITS = 50_000_000  # stop times of one day, with frequencies expanded
MAX_ROUTES = 5_000_000
MAX_STATIONS = 30_000  # their travel times then take 3.6 GB
MAX_TIME_S = 7 * DAY_S


def check_limit(count: int, limit: int, what: str, cure: str) -> None:
    """Refuse ``count`` if it passes ``limit``. ``what`` says what was counted, with ``{}`` for the count."""
    if count > limit:
        before, _, after = what.rpartition("{}")
        raise InputError(f"{before}{count:,}{after}; the limit is {limit:,}. {cure}")
