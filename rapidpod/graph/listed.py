"""Push-relabel on a problem: list as much of H as the device holds, match there, and finish on the host if need be."""

import bisect
import logging
from typing import NamedTuple

import numpy as np

from rapidpod.compute.device import GPU, MAX_GPU_ROWS, Array, Device, device_of
from rapidpod.compute.jit import spans
from rapidpod.graph import push_relabel_cpu, push_relabel_gpu
from rapidpod.graph.cover import Matching
from rapidpod.graph.links import count_links, link_edges
from rapidpod.graph.matching import implicit_matching
from rapidpod.graph.push_relabel import NONE, Work, push_relabel
from rapidpod.model.schedule import Schedule, horizon
from rapidpod.support.errors import VerificationError

_log = logging.getLogger(__name__)

_RESERVE_BYTES = 2**29  # for the temporaries of `link_edges`, and the kernels that the libraries load
_CHECK_BLOCK = 2**23


class Listed(NamedTuple):
    """A maximum matching on H, and push-relabel's part in it: ``listed`` of H's ``links``."""

    matching: Matching
    listed: int
    links: int
    work: Work


def listed_matching(schedule: Schedule, device: Device) -> Listed:
    """Match on all of H if it fits, and otherwise on its near links first: those with the least time to spare."""
    links = count_links(schedule)
    per_link = (push_relabel_gpu if device == GPU else push_relabel_cpu).BYTES_PER_LINK
    # The matrix of travel times goes to the device too. Offsets are 32 bits on a CPU as well.
    room = min(max(device.free_bytes() - _RESERVE_BYTES - schedule.travel.nbytes, 0) // per_link, MAX_GPU_ROWS)
    while True:
        listed, slack_s = (links, None) if links <= room else _near_links(schedule, links, room)
        try:
            matching, work = _match_links(schedule, listed, slack_s, device)
            break
        except (MemoryError, RuntimeError) as error:
            # The sizes are estimates, and others may share the device. cuGraph reports this as a RuntimeError.
            if not listed or not (isinstance(error, MemoryError) or "bad_alloc" in str(error)):
                raise
            _log.warning("The %s ran out of memory with %s links; trying half.", device.name.upper(), f"{listed:,}")
            room = listed // 2
    if listed < links:
        matching = implicit_matching(schedule, matching.successor)
    return Listed(matching, listed, links, work)


def _near_links(schedule: Schedule, links: int, room: int) -> tuple[int, int]:
    """The most links that fit, and the bound on their time to spare, a whole number of minutes, that picks them."""

    def count_below(slack_s: int) -> int:
        return links - count_links(schedule._replace(ready=schedule.ready + np.int32(slack_s)))

    opens, closes = horizon(schedule)
    slack_s = 60 * (bisect.bisect_right(range(0, closes - opens, 60), room, key=count_below) - 1)
    return count_below(slack_s), slack_s


def _match_links(schedule: Schedule, listed: int, slack_s: int | None, device: Device) -> tuple[Matching, Work]:
    count, backend = len(schedule.due), push_relabel_gpu if device == GPU else push_relabel_cpu
    if not listed:
        nobody = np.zeros(count, dtype=np.bool_)
        return Matching(np.full(count, NONE, dtype=np.int32), nobody, nobody), Work(0, 0, 0)
    _log.info("Listing %s links on the %s", f"{listed:,}", device.name.upper())
    before, after = link_edges(schedule, listed, device.xp, slack_s)
    forward, backward = backend.adjacency(before, after, count)
    matching, work = push_relabel(forward, backward, backend.launch)
    if slack_s is not None:
        _check_on_links(before, after, matching)
    return matching, work


def _check_on_links(before: Array, after: Array, matching: Matching) -> None:
    """König's proof on the near links alone. Finishing on the host would otherwise hide a faulty kernel."""
    successor, releasers, requesters = (device_of(before).xp.asarray(part) for part in matching)
    used = covered = 0
    for first, stop in spans(len(before), _CHECK_BLOCK):
        earlier, later = before[first:stop], after[first:stop]
        used += int((successor[earlier] == later).sum())
        covered += int((releasers[earlier] | requesters[later]).sum())
    taken = matching.successor[matching.successor != NONE]
    cover = int(matching.releasers.sum() + matching.requesters.sum())
    if covered < len(before) or not used == len(taken) == len(np.unique(taken)) == cover:
        raise VerificationError("Push-relabel's matching on the near links is not proven largest by its cover.")
