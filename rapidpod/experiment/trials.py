"""What a comparison simulates: the delays that each plan meets, and the loads of other days."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

from rapidpod.experiment.instances import Instance
from rapidpod.ingest.loads.model import Loads
from rapidpod.ingest.loads.read import read_days
from rapidpod.model.delays import Delays
from rapidpod.replay.riders import left_behind
from rapidpod.support.errors import InputError
from rapidpod.support.options import options_of

_log = logging.getLogger(__name__)


class Trial(NamedTuple):
    """Either part may be absent."""

    delays: Delays | None
    days: list[Loads] | None


def trial_of(simulate: object, timezone: str | None) -> Trial:
    """A user's ``simulate=``, checked and with its loads read."""
    if simulate is None or simulate is False:
        return Trial(None, None)
    options, known = {} if simulate is True else simulate, [*options_of(Delays), "loads"]
    if not isinstance(options, Mapping) or options.keys() - set(known):
        raise InputError(f"Give simulate= as True, or as a dict with some of {', '.join(known)}.")
    delays = Delays(**{name: value for name, value in options.items() if name != "loads"})
    return Trial(delays, None if options.get("loads") is None else read_days(options["loads"], timezone=timezone))


def riders_left(instances: list[Instance], days: list[Loads]) -> dict[Instance, float]:
    """These depend on the trains alone, and so need no plan."""
    found = {instance: left_behind(instance.problem, days) for instance in instances}
    for message in dict.fromkeys(finding.message for _, findings in found.values() for finding in findings):
        _log.warning("For the riders left behind: %s", message)
    return {instance: float(runs["left_behind"].sum()) for instance, (runs, _) in found.items()}
