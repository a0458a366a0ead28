"""The second half of pricing: sweep through the day, and find every requester's cheapest offers.

Stations are grouped into districts of neighbours with like rates. With vector instructions, a requester bounds what
each district of a region could offer, then what each station of a promising district could, and climbs only the few
staircases that might beat what it has.

Offers are only read here, so any number of threads can share out the requesters.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int32s, Int64s, inner, kernel, lowest_bit, prefetch
from rapidpod.flow.exact.offers import Offers
from rapidpod.flow.exact.shortcuts import HIDDEN, LONG, Neighbours, Shorts, thinned
from rapidpod.flow.exact.waiting import NO_WAY
from rapidpod.model.schedule import Schedule

_DISTRICT_SIZE = 16
_REGION_SIZE = 64  # districts, one for each bit of a word


class Layout(NamedTuple):
    """Stations in the order of their districts, each in a slot. The last district repeats one to fill its slots.

    Attributes:
        station: By slot.
        slot: By station.
        inbound: By requester's station, then haven's slot: the travel between them, up to `LONG`. `HIDDEN` where the
            way passes a cheaper haven, which then makes a better offer.
        nearest: By requester's station, then district: the least of ``inbound``. `HIDDEN` fills the last region.
    """

    station: Int32s
    slot: Int32s
    inbound: Shorts
    nearest: Shorts


class Shortlists(NamedTuple):
    """By requester: its best releasers (or -1), and what their pods cost there. A cost starts as the one to beat.

    Attributes:
        haven: Where the best of them waits.
    """

    releaser: Int32s
    cost: Int64s
    haven: Int32s


class _Floors(NamedTuple):
    """By slot, or by district: the least label, rate, and excess of driving over waiting."""

    label: Int64s
    rate: Int64s
    excess: Int64s


class _Staircases(NamedTuple):
    """By slot: what is known of its staircase so far.

    Attributes:
        top: The cheapest offer. Later releasers changed only stairs that arrive too late.
        until: No pod that is there before this time has a label below ``floor``, as an earlier climb found. That
            spares most climbs where pods have just become far cheaper, but have yet to spread.
    """

    top: Int32s
    until: Int32s
    floor: Int64s


def lay_out(travel_back: Int32s, rate: Int64s, havens_back: Neighbours) -> Layout:
    """Group the stations. The groups affect speed alone."""
    left, groups = np.argsort(rate, kind="stable"), []
    while len(left):
        # Only the stations of the least rates can be in the next district.
        few = left[: np.searchsorted(rate[left], rate[left[:_DISTRICT_SIZE]][-1], side="right")]
        distance = np.where(rate[few] < rate[few[-1]], 0, travel_back[left[0], few])
        near = np.sort(order_by(distance)[:_DISTRICT_SIZE])
        groups.append(left[near])
        left = np.delete(left, near)
    station = np.concatenate(groups).astype(np.int32)
    slot = np.argsort(station).astype(np.int32)
    station = np.pad(station, (0, -len(station) % _DISTRICT_SIZE), mode="edge")
    inbound = thinned(travel_back, rate, havens_back, station)
    nearest = reduce(np.minimum, (inbound[:, member::_DISTRICT_SIZE] for member in range(_DISTRICT_SIZE)))
    nearest = np.pad(nearest, ((0, 0), (0, -nearest.shape[1] % _REGION_SIZE)), constant_values=HIDDEN)
    return Layout(station, slot, inbound, nearest)


def sweep(
    schedule: Schedule, layout: Layout, offers: Offers, move: int, rate: Int64s, requesters: Int64s, lists: Shortlists
) -> None:
    """Fill the shortlists of some requesters, given in order of time."""
    rates, count = rate[layout.station], len(layout.station) // _DISTRICT_SIZE
    slots = _Floors(np.full_like(rates, NO_WAY), rates, move - rates)
    districts = _Floors(*np.zeros((3, -(-count // _REGION_SIZE) * _REGION_SIZE), dtype=np.int64))
    districts.label[:] = NO_WAY
    districts.rate[:count] = slots.rate[::_DISTRICT_SIZE]  # rates rise from slot to slot
    districts.excess[:count] = slots.excess[_DISTRICT_SIZE - 1 :: _DISTRICT_SIZE]
    stairs = _Staircases(np.zeros_like(layout.station), np.zeros_like(layout.station), np.zeros_like(rates))
    _sweep(schedule, layout, offers, requesters, stairs, slots, districts, lists)


@kernel
def _sweep(
    schedule: Schedule,
    layout: Layout,
    offers: Offers,
    requesters: Int64s,
    stairs: _Staircases,
    slots: _Floors,
    districts: _Floors,
    lists: Shortlists,
) -> None:
    entry, regions = 1, len(districts.label) // _REGION_SIZE
    for row, requester in enumerate(requesters):
        here, time = schedule.origin[requester], schedule.due[requester]
        while entry < len(offers.label) and schedule.ready[np.uint32(offers.releaser[entry])] <= time:
            slot, label = np.uint32(layout.slot[np.uint32(offers.station[entry])]), offers.label[entry]
            stairs.top[slot] = entry if label <= slots.label[slot] else stairs.top[slot]
            slots.label[slot] = min(slots.label[slot], label)
            districts.label[slot // _DISTRICT_SIZE] = min(districts.label[slot // _DISTRICT_SIZE], label)
            entry += 1

        best, costs = lists.releaser[row], lists.cost[row]
        inbound, nearest = layout.inbound[here], layout.nearest[here]
        following = layout.nearest[schedule.origin[requesters[min(row + 1, len(requesters) - 1)]]]
        # Good offers found near home rule out more of the others, so the search begins there.
        region = layout.slot[here] // (_DISTRICT_SIZE * _REGION_SIZE)
        for _ in range(regions):
            first = region * _REGION_SIZE
            prefetch(following, first)
            open_districts = bits = _open_districts(districts, nearest, time, costs[-1], first)
            while bits:
                prefetch(inbound, (first + lowest_bit(bits)) * _DISTRICT_SIZE)
                bits &= bits - 1
            while open_districts:
                first_slot = (first + lowest_bit(open_districts)) * _DISTRICT_SIZE
                open_districts &= open_districts - 1
                open_slots = _open_slots(slots, stairs, inbound, time, costs[-1], first_slot)
                while open_slots:
                    member = np.uint64(first_slot + lowest_bit(open_slots))
                    open_slots &= open_slots - 1
                    drive = int(np.int64(inbound[member]))
                    if drive == LONG:
                        drive = schedule.travel[layout.station[member], here]
                    onward, least = slots.rate[member] * time + slots.excess[member] * drive, costs[0]
                    if drive <= time:
                        _climb(offers, stairs, member, time, drive, onward, best, costs)
                        if costs[0] < least:
                            lists.haven[row] = layout.station[member]
            region = region + 1 if region + 1 < regions else 0


@inner
def _open_districts(districts: _Floors, nearest: Shorts, time: int, to_beat: int, first: int) -> int:
    """A bit for each district of a region, set if a pod from there might beat a cost. A vector loop."""
    bits = 0
    for offset in range(_REGION_SIZE):
        place = np.uint64(first + offset)
        bits |= _might_beat(districts, place, districts.label[place], nearest[place], time, to_beat) << offset
    return bits


@inner
def _open_slots(slots: _Floors, stairs: _Staircases, inbound: Shorts, time: int, to_beat: int, first: int) -> int:
    """The same for each slot of a district."""
    bits = 0
    for offset in range(_DISTRICT_SIZE):
        place = np.uint64(first + offset)
        floor, latest = stairs.floor[place], slots.label[place]
        label = floor if time - np.int64(inbound[place]) < stairs.until[place] else latest
        bits |= _might_beat(slots, place, label, inbound[place], time, to_beat) << offset
    return bits


@inner
def _might_beat(floors: _Floors, place: np.uint64, label: int, drive: int, time: int, to_beat: int) -> int:
    cost = label + floors.rate[place] * time + floors.excess[place] * np.int64(drive)
    return int((cost < to_beat) & (drive != HIDDEN))


@inner
def _climb(
    offers: Offers,
    stairs: _Staircases,
    slot: np.uint64,
    time: int,
    drive: int,
    onward: int,
    best: Int32s,
    costs: Int64s,
) -> None:
    """Shortlist the cheapest offer of one staircase that can make the drive in time."""
    entry, until = np.uint32(stairs.top[slot]), time
    while offers.label[entry] + onward < costs[-1]:
        if offers.arrival[entry] <= time - drive:
            _shortlist(offers.releaser[entry], offers.label[entry] + onward, best, costs)
            return
        until = min(until, offers.arrival[entry])
        entry = np.uint32(offers.earlier[entry])
    stairs.until[slot], stairs.floor[slot] = until, offers.label[entry]


@inner
def _shortlist(releaser: int, cost: int, best: Int32s, costs: Int64s) -> None:
    """Put a releaser on a list in order of cost, in place of the dearest, or of itself through another haven."""
    rank = 0
    while rank < len(best) - 1 and best[rank] != releaser:
        rank += 1
    if cost < costs[rank]:
        while rank > 0 and costs[rank - 1] > cost:
            best[rank] = best[rank - 1]
            costs[rank] = costs[rank - 1]
            rank -= 1
        best[rank] = releaser
        costs[rank] = cost
