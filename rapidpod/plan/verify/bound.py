"""Recompute the lower bound that a plan's prices prove. This shares no logic with the solvers.

Give each route's end any price. Every plan takes one pod away from each route's end, to the end of the day or to
another route, and brings one to each route's start, from the start of the day or from another route. So it costs at
least the sum of the prices, plus the cheapest way to bring a pod to each start when taking it from a route's end earns
that end's price, provided that no price exceeds the cost of ending the day from there.

Limits are priced too. Let a pod pay rent for the space that it holds, and take all the rent that the spaces could earn
off the sum: no plan that keeps to the spaces becomes dearer. Let a pod pay a depot's balance for leaving it in the
morning, and earn it for coming back at night: the cost of a plan with balanced depots does not change.

Three kinds of way are skipped, as others cost no more: see `_Ends`, `_Offers` and `_bring`.
"""

import threading
from typing import NamedTuple

import numpy as np

from rapidpod.compute.arrays import exact_sum, order_by
from rapidpod.compute.jit import Flags, Int32s, Int64s, in_threads, inner, kernel, prefetch, spans, thread_count
from rapidpod.model.costs import Rates
from rapidpod.model.schedule import Schedule
from rapidpod.model.sites import SitePrices
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import require
from rapidpod.plan.verify.site_prices import checked_depot_prices, checked_rents

# With these limits and that on site prices, no sum in the kernel reaches `_NO_WAY`, and none from there overflows.
_MAX_PRICE, _MAX_DAY = 2**61, 2**58
_NO_WAY = 2**62
_COLUMNS_AT_ONCE = 16  # of the travel times: as many as the processor fetches together
_BLOCK_S = 32
_BATCH = 32  # offers that are skipped together
_PAIRS_AT_ONCE = 2**27  # of a route and a station: under a second's work, so that Ctrl-C is heard


class _Tariff(NamedTuple):
    """What an idle pod pays, with times counted from the day's opening. The first four arrays go by station.

    Attributes:
        idle: A second of waiting without rent. A pod can cruise instead of parking, so it is at most ``move``.
        is_home: Whether a pod may begin and end its day there, for the cost of ``begin`` and ``end``.
        rent_rows: A station's rents are the rows of ``rents`` from its own entry here up to the next.
        rents: Rows of start, end, and what the rent adds to each second of waiting.
    """

    idle: Int64s
    is_home: Flags
    begin: Int64s
    end: Int64s
    rent_rows: Int64s
    rents: Int64s
    move: int
    closes: int


class _Ends(NamedTuple):
    """The starts or the ends of routes, with those first whose own station is dearest to wait at.

    A pod that waits elsewhere at no lower a rate could as well wait at that station. So another station matters only
    to the first ``dearer`` rows. A station that has rent counts as dearest, and a depot matters to all.

    Attributes:
        dearer: By station.
        own: The first row of each station, and the one after its last.
    """

    route: Int64s
    station: Int32s
    time: Int32s
    dearer: Int64s
    own: Int64s


class _Offers(NamedTuple):
    """The routes' ends that matter, in order of time.

    An end's worth is its price, plus the cost of waiting until its time at the dearest rate. It does not matter if an
    earlier one at its station is worth as much, as that pod is then as cheap anywhere.

    Attributes:
        most_worth: The greatest worth in each ``batch`` of rows.
    """

    station: Int32s
    time: Int32s
    price: Int64s
    most_worth: Int64s
    batch: int


def proven_bound(day: Day, rates: Rates, prices: Int64s, site_prices: SitePrices | None = None) -> int:
    """The bound, in the integer units of the rates. Without site prices, the limits cost nothing."""
    schedule, stations, scale = day.schedule, len(day.stations), site_prices.scale if site_prices else 1
    require(-_MAX_PRICE <= prices.min() <= prices.max() <= _MAX_PRICE, "The proof holds a price out of range.")
    dearest_day = max(rates.fleet + rates.move * (day.closes - day.opens), 1)
    require(1 <= scale <= _MAX_DAY // dearest_day, "The proof's scale is out of range.")
    station, start, end, rent = checked_rents(day, site_prices)
    balance, night_rent = checked_depot_prices(day, site_prices)
    move, idle = scale * rates.move, scale * np.minimum(rates.park, rates.move)
    tariff = _Tariff(
        idle=idle,
        is_home=day.is_depot | ~day.is_depot.any(),
        begin=scale * rates.fleet + balance + night_rent,
        end=-balance,
        rent_rows=np.searchsorted(station, np.arange(stations + 1)),
        rents=np.column_stack([start - day.opens, end - day.opens, np.minimum(rent, move - idle[station])]),
        move=move,
        closes=day.closes - day.opens,
    )
    rate = np.where(np.diff(tariff.rent_rows) > 0, _NO_WAY, idle)
    # With depots, a pod's first and last waits are at one, whatever the rates.
    starts = _ends(schedule.origin, schedule.due - day.opens, rate, idle, day.is_depot)
    ends = _ends(schedule.destination, schedule.ready - day.opens, rate, idle, day.is_depot)
    offers = _offered(schedule, day.opens, prices, move if len(station) else int(idle.max()))
    to_start, to_finish = _over_all_stations(schedule.travel, tariff, offers, starts, ends)
    # Lowering a price to its limit only makes the ways to the starts dearer, so they still bound from below.
    ways = exact_sum(np.minimum(prices[ends.route], to_finish)) + exact_sum(to_start)
    spaces = np.nan_to_num(day.spaces, posinf=0).astype(np.int64)
    earned = _exact_dot(spaces, night_rent) + _exact_dot(spaces[station] * (end - start), rent)
    rests = day.layover_s * exact_sum(rates.park[schedule.destination])
    rests += day.buffer_s * exact_sum(rates.park[schedule.origin])
    service = rates.service * int((schedule.ready - schedule.due - day.layover_s - day.buffer_s).sum(dtype=np.int64))
    # Every plan costs a whole number of units, so this rounds up.
    return int(-((earned - ways) // scale) + rests + service)


def _ends(station: Int32s, time: Int32s, rate: Int64s, idle: Int64s, is_depot: Flags) -> _Ends:
    dearest_first = np.argsort(-rate, kind="stable")
    rank = np.argsort(dearest_first)
    route = order_by(rank[station])
    first = np.append(0, np.bincount(station, minlength=len(rate))[dearest_first].cumsum())
    dearer = np.where(is_depot, len(route), first[np.searchsorted(-rate[dearest_first], -idle)])
    return _Ends(route, station[route], time[route], dearer, np.column_stack([first[rank], first[rank + 1]]))


def _offered(schedule: Schedule, opens: int, prices: Int64s, dearest: int) -> _Offers:
    order = order_by(schedule.ready)
    station, time, price = schedule.destination[order], schedule.ready[order] - opens, prices[order]
    worth = price + dearest * time.astype(np.int64)
    kept = np.flatnonzero(_records(station, worth, len(schedule.travel)))
    most_worth = np.maximum.reduceat(worth[kept], np.arange(0, len(kept), _BATCH))
    return _Offers(station[kept], time[kept], price[kept], most_worth, _BATCH)


def _over_all_stations(travel: Int32s, tariff: _Tariff, offers: _Offers, starts: _Ends, ends: _Ends) -> Int64s:
    """`_cheapest_ways` in threads. Each part is merged at once, as a large day's would together take gigabytes."""
    stations, routes = len(travel), len(starts.route)
    ways, lock = np.full((2, routes), _NO_WAY), threading.Lock()

    def merge(span: tuple[int, int]) -> None:
        part = _cheapest_ways(travel, tariff, offers, starts, ends, *span)
        with lock:
            np.minimum(ways, part, out=ways)

    in_threads(merge, spans(stations, min(-(-stations // thread_count()), -(-_PAIRS_AT_ONCE // routes))))
    return ways


def _exact_dot(left: Int64s, right: Int64s) -> int:
    return int(left.astype(object) @ right.astype(object))


@kernel
def _records(station: Int32s, worth: Int64s, stations: int) -> Flags:
    """Mark the rows that are worth more than all before them at their station."""
    best, is_record = np.full(stations, -_NO_WAY), np.empty(len(worth), dtype=np.bool_)
    for row in range(len(worth)):
        is_record[row] = worth[row] > best[station[row]]
        best[station[row]] = max(best[station[row]], worth[row])
    return is_record


@kernel
def _cheapest_ways(
    travel: Int32s,
    tariff: _Tariff,
    offers: _Offers,
    starts: _Ends,
    ends: _Ends,
    first: int,
    stop: int,
) -> Int64s:
    """The cheapest way to each of the starts, and from each of the ends to the day's, waiting at one of some stations.

    Without limits a second waiting place never helps, by the triangle inequality, and with them it is forbidden.
    Driving straight on is waiting at the next start.
    """
    closes, move = tariff.closes, tariff.move
    ways = np.full((2, len(starts.route)), _NO_WAY)
    # Costs of a pod at the station, less its waiting since time 0. Most blocks of seconds bring no cheaper one.
    blocks = closes // _BLOCK_S + 1
    by_second, by_block = np.full(blocks * _BLOCK_S, _NO_WAY), np.full(blocks, _NO_WAY)
    before_block, used = np.empty(blocks, dtype=np.int64), 0
    rent_by = np.empty(closes + 1, dtype=np.int64)  # the rent of waiting there since time 0
    columns = np.empty((_COLUMNS_AT_ONCE, len(travel)), dtype=np.int32)
    for station in range(first, stop):
        if (station - first) % _COLUMNS_AT_ONCE == 0:
            _fetch(travel, station, columns[: stop - station])
        rate, inbound, outbound = tariff.idle[station], columns[(station - first) % _COLUMNS_AT_ONCE], travel[station]
        is_home, rents = (
            tariff.is_home[station],
            tariff.rents[tariff.rent_rows[station] : tariff.rent_rows[station + 1]],
        )
        is_rented = len(rents) > 0
        if is_rented:
            _add_up(rents, rent_by)
        _clear(by_second, by_block[:used])
        used = _bring(offers, inbound, tariff, rate, is_rented, rent_by, by_second, by_block)
        _carry_on(tariff.begin[station] if is_home else _NO_WAY, by_second, by_block[:used], before_block)
        for low, high in ((0, starts.dearer[station]), (starts.own[station, 0], starts.own[station, 1])):
            for row in range(np.uint64(low), np.uint64(high)):
                drive = outbound[np.uint32(starts.station[row])]
                if starts.time[row] >= drive:
                    departure = np.uint32(starts.time[row] - drive)
                    cost = move * drive + rate * departure + (rent_by[departure] if is_rented else 0)
                    there = min(before_block[_block(departure)], by_second[departure])
                    ways[0, row] = min(ways[0, row], there + cost)
        if not is_home:
            continue
        finish = tariff.end[station] + rate * closes + (rent_by[closes] if is_rented else 0)
        for low, high in ((0, ends.dearer[station]), (ends.own[station, 0], ends.own[station, 1])):
            for row in range(np.uint64(low), np.uint64(high)):
                drive = inbound[np.uint32(ends.station[row])]
                arrival = np.uint32(ends.time[row] + drive)
                if arrival <= closes:
                    cost = move * drive - rate * arrival - (rent_by[arrival] if is_rented else 0)
                    ways[1, row] = min(ways[1, row], cost + finish)
    return ways


@inner
def _bring(
    offers: _Offers,
    inbound: Int32s,
    tariff: _Tariff,
    rate: int,
    is_rented: bool,
    rent_by: Int64s,
    by_second: Int64s,
    by_block: Int64s,
) -> int:
    """Enter the pods that can come to a station by their arrival, and return the number of blocks up to the last.

    None costs less than minus its worth, as no waiting is dearer than the dearest rate, nor any driving cheaper. So a
    batch is skipped if a pod that costs no more than that is there before any of the batch sets out.
    """
    source, ready, price, most_worth, size = offers
    cheapest, there_by, last = _NO_WAY, 0, 0
    for batch in range(len(most_worth)):
        first = batch * size
        if there_by <= ready[first] and cheapest <= -most_worth[batch]:
            continue
        for offer in range(np.uint64(first), np.uint64(min(first + size, len(price)))):
            drive = inbound[np.uint32(source[offer])]
            arrival = np.uint32(ready[offer] + drive)  # unsigned indices spare the check for negative ones
            if arrival <= tariff.closes:
                cost = tariff.move * drive - rate * arrival - (rent_by[arrival] if is_rented else 0) - price[offer]
                by_second[arrival] = min(by_second[arrival], cost)
                by_block[_block(arrival)] = min(by_block[_block(arrival)], cost)
                last = max(last, int(arrival))
                if cost < cheapest or (cost == cheapest and arrival < there_by):
                    cheapest, there_by = cost, int(arrival)
    return last // _BLOCK_S + 1


@inner
def _fetch(travel: Int32s, first: int, columns: Int32s) -> None:
    for row in range(len(travel)):
        prefetch(travel[min(row + _COLUMNS_AT_ONCE, len(travel) - 1)], first + len(columns) - 1)
        for column in range(len(columns)):
            columns[column, row] = travel[row, np.uint64(first + column)]


@inner
def _block(time: np.uint32) -> np.uint32:
    return np.uint32(time // np.uint32(_BLOCK_S))


@inner
def _clear(by_second: Int64s, by_block: Int64s) -> None:
    for block in range(len(by_block)):
        if by_block[block] < _NO_WAY:
            by_block[block] = _NO_WAY
            for second in range(_BLOCK_S):
                by_second[np.uint64(block * _BLOCK_S + second)] = _NO_WAY


@inner
def _carry_on(cheapest: int, by_second: Int64s, by_block: Int64s, before_block: Int64s) -> None:
    """Given each second's and each block's cheapest arrival, find the cheapest pod that is there by each second.

    It is then the lesser of the second's entry and of what came before its block.
    """
    for block in range(len(by_block)):
        before_block[block] = cheapest
        if by_block[block] < cheapest:
            for second in range(_BLOCK_S):
                time = np.uint64(block * _BLOCK_S + second)
                cheapest = by_second[time] = min(cheapest, by_second[time])
    before_block[len(by_block) :] = cheapest


@inner
def _add_up(rents: Int64s, rent_by: Int64s) -> None:
    total, since = 0, 0
    for row in range(len(rents)):
        start, end, rent = rents[row, 0], rents[row, 1], rents[row, 2]
        rent_by[since:start] = total
        for time in range(start, end):
            rent_by[time] = total
            total += rent
        since = end
    rent_by[since:] = total
