"""The course of the search: a valid plan first, then fewer pods, then a lower cost.

Budgets are counted in work, so the same input gives the same plan unless a time limit cuts the search short. Penalties
are given here in seconds of driving for each second's worth of missing energy, and noise in typical trips.
"""

import logging
import math
import time

import numpy as np

from rapidpod.flow.electric.fleet import Fleet
from rapidpod.flow.electric.records import MOST_PODS, Terms
from rapidpod.model.costs import Rates
from rapidpod.support.wording import counted

_log = logging.getLogger(__name__)

_FAINT, _MILD, _HEAVY, _FIRM, _STRICT = 0.05, 0.5, 8.0, 100.0, 1e7  # penalties
_MOST_EFFORT = 3_000_000  # in one round, after which Ctrl-C and the time limit are heeded
_ROUND_EFFORT = 5_000  # what a round costs in Python
_KEPT_FLEETS = 5


def _budget(routes: int) -> int:
    """The work spent on lowering the cost. Middling problems get more for each route than tiny ones or cities."""
    return min(2_500 * routes**2, max(50_000_000, 3_000 * routes))


def _rounds(fleet: Fleet, effort: int) -> int:
    """Many rounds mix the groups well, but each begins by planning every pod anew."""
    return max(min(effort // (50 * fleet.city.routes + _ROUND_EFFORT), 40), effort // _MOST_EFFORT, 4)


def _thinned(fleets: list[Fleet]) -> list[Fleet]:
    """The smallest of some fleets and the few largest, in order of size."""
    smallest, *others = sorted(fleets, key=lambda fleet: len(fleet.pods))
    return [smallest, *others[-_KEPT_FLEETS:]]


class Search:
    """Holds the cheapest valid fleet so far.

    Attributes:
        stopped_early: Whether the time limit or the gap ended the search.
    """

    def __init__(self, rates: Rates, fixed_units: int, bound: int, deadline: float, gap: float) -> None:
        self._rates, self._fixed_units, self._bound = rates, fixed_units, bound
        self._deadline, self._gap = deadline, gap
        self._random = np.random.default_rng(0)
        self._best: Fleet | None = None
        self._best_cost = math.inf
        self._spent = 0
        self.stopped_early = False

    def run(self, fleet: Fleet) -> Fleet:
        """The cheapest valid fleet found, or if there was none, the last one tried."""
        routes, fewest = fleet.city.routes, len(fleet.pods)
        fleet.replan(0.0)  # first as without a battery, so that every pod gets the spaces that it had
        start = fleet.copy()
        fleet.replan(_MILD / fleet.city.per_second)
        budget, began = _budget(routes), time.monotonic()
        too_small = self._first_plan(fleet, budget + 10 * _MOST_EFFORT)
        if fleet.missing:
            fleet = self._second_try(too_small) or fleet
        if fleet.missing:
            return fleet
        mending_s = time.monotonic() - began
        fleet = self._fewer_pods(fleet, too_small, fewest, max(budget, min(3 * budget, 100_000_000)))
        if self._out_of_time(self._deadline - 3 * mending_s):  # too late to leave valid plans and find them again
            self._descend(fleet, budget)
            return self._cheapest()
        if len(fleet.pods) > fewest:
            self._descend(fleet, budget // 8)

        # Haste has left little of the optimum without a battery. A penalty that creeps up from nothing keeps more.
        start.grow(max(len(self._cheapest().pods) - fewest, 0), self._random)
        self._anneal(start, budget // 3, _FAINT, _HEAVY)
        cycles = min(max(budget // (8_000 * routes), 1), 8)
        for cycle in range(cycles):  # every other one stays close to valid plans, in case those are hard to find again
            if self._little_to_gain():
                break
            penalties = (_HEAVY, _FIRM) if cycle % 2 else (_MILD, _HEAVY)
            self._anneal(self._cheapest(), 2 * budget // 3 // cycles, *penalties)
        return self._cheapest()

    def _cheapest(self) -> Fleet:
        assert self._best is not None
        fleet = self._best.copy()
        fleet.drop_unused()
        return fleet

    def _little_to_gain(self) -> bool:
        """Whether much work is done, and the gap is within 1% of what driving and parking cost."""
        running = self._best_cost - self._fixed_units - self._rates.fleet * len(self._cheapest().used)
        return self._spent > 2 * _MOST_EFFORT and self._best_cost - self._bound <= running / 100

    def _first_plan(self, fleet: Fleet, budget: int) -> list[Fleet]:
        """Mend in haste, adding pods whenever that stalls. Return some of the fleets that were too small.

        Only once pods cannot be added, or do not help, may the budget or the time limit end this.
        """
        too_small: list[Fleet] = []
        failures, least = 0, math.inf  # stalls in a row since the missing energy last fell
        deadline = limit = math.inf
        while not self._mend(fleet, 4 << failures, _FIRM * 10**failures, deadline, limit):
            failures, least = 0 if fleet.missing < 0.99 * least else failures + 1, min(least, fleet.missing)
            if failures > 6 or self._spent >= limit or self._out_of_time(deadline):
                break
            too_small = _thinned([*too_small, fleet.copy()])
            wanted = max(math.ceil(fleet.missing / fleet.city.capacity / 2), len(fleet.short) // 4)
            if not fleet.grow(wanted, self._random) or failures > 2:
                limit = min(limit, self._spent + budget)
                deadline = self._deadline if failures > 2 or self._spent > _MOST_EFFORT else math.inf
            _log.info("Looking for a plan with %s", counted(len(fleet.pods), "pod"))
        return too_small

    def _second_try(self, too_small: list[Fleet]) -> Fleet | None:
        """Where pods compete for spaces, more of them only make things worse. So try the small fleets with patience."""
        for fleet in too_small:
            if self._mend(fleet, 150, _FIRM, self._deadline, self._spent + _MOST_EFFORT, focus=0.7):
                return fleet
        return None

    def _fewer_pods(self, fleet: Fleet, too_small: list[Fleet], fewest: int, budget: int) -> Fleet:
        """Go back to the fleets that were too small, with more patience. Return the smallest valid one."""
        limit, deadline = self._spent + budget, (time.monotonic() + self._deadline) / 2
        fleet.drop_unused()
        step = max((len(fleet.pods) - fewest) // 3, 1)
        while too_small and len(fleet.pods) > fewest and self._spent < limit and not self._must_stop(deadline):
            wanted = max(len(fleet.pods) - step, fewest)
            too_small = [state for state in too_small if len(state.pods) < len(fleet.pods)]
            trial = [state for state in too_small if len(state.pods) <= wanted][-1].copy()
            trial.grow(wanted - len(trial.pods), self._random)
            _log.info("Looking for a plan with %s", counted(wanted, "pod"))
            if self._mend(trial, 15 if step > 1 else 150, _FIRM, deadline, min(limit, self._spent + budget // 4), 0.7):
                fleet = trial
                fleet.drop_unused()
            else:
                too_small = _thinned([*too_small, trial])
                step = max(step // 2, 1)
        return fleet

    def _anneal(self, fleet: Fleet, effort: int, low: float, high: float) -> None:
        """Lower the cost while the penalty rises and the noise falls, then mend and descend.

        Rounds that are late for their share of a time limit are skipped, so the penalty still rises all the way.
        """
        began, rounds = time.monotonic(), _rounds(fleet, effort)
        noise = min(0.3, 0.02 + 2e-6 * effort / fleet.city.routes)  # a longer search can recover from more
        steps = np.linspace(0, 1, rounds * 4 // 5).tolist()
        for step, done in enumerate(steps, 1):
            if not self._must_stop(began + 0.6 * (self._deadline - began) * step / len(steps)):
                self._play(fleet, effort // rounds, low * (high / low) ** done, noise * 0.1**done)
        for _ in range(4):
            if self._must_stop():
                return
            if self._mend(fleet, 60, _FIRM, self._deadline, self._spent + effort // 4):
                self._descend(fleet, effort // 5)
                return
            fleet.grow(math.ceil(len(fleet.short) / 4), self._random)

    def _descend(self, fleet: Fleet, effort: int) -> None:
        """Lower the cost of a valid fleet, and keep it valid. Pods come and go at their true cost."""
        rounds = max(_rounds(fleet, effort) // 4, effort // _MOST_EFFORT, 2)
        for _ in range(rounds):
            if self._must_stop():
                break
            fleet.drop_unused()
            fleet.grow(2, self._random)
            self._play(fleet, effort // rounds, _STRICT, 0.001, pods_are_paid=False)

    def _mend(
        self,
        fleet: Fleet,
        patience: int,
        most_penalty: float,
        deadline: float,
        limit: float = math.inf,
        focus: float = 1.0,
    ) -> bool:
        """Work on the pods that lack energy, ever harder, until none does or ``patience`` rounds bring too little."""
        penalty, least, stalled = most_penalty / 50, fleet.missing, 0
        self._record(fleet)
        while fleet.missing and stalled < patience and self._spent < limit and not self._out_of_time(deadline):
            effort = min(250 * fleet.city.routes, 25_000 * len(fleet.short), _MOST_EFFORT)
            # While many pods are short, chance only adds driving, and so wastes energy and plugs.
            heat = min(penalty / _FIRM, most_penalty / _FIRM * max((3 / len(fleet.short)) ** 1.5, 1 / 50), 1) ** 2
            self._play(fleet, effort, penalty, max(3 * heat, 0.01), toll=6 * heat, focus=focus)
            if fleet.missing < 0.9 * least:
                least, stalled = fleet.missing, 0
            else:
                penalty, stalled = min(penalty * 50 ** max(2 / patience, 0.1), most_penalty), stalled + 1
        return not fleet.missing

    def _play(
        self,
        fleet: Fleet,
        effort: int,
        penalty: float,
        noise: float,
        *,
        toll: float = 0.0,
        focus: float = 0.2,
        pods_are_paid: bool = True,
    ) -> None:
        """One round. While pods count as paid for, an unused one saves nothing, so the fleet keeps its size."""
        city = fleet.city
        idle_day = min(city.move_cost, float(city.stations["rate"].max())) * (city.closes - city.opens)
        terms = Terms(
            penalty / city.per_second,
            noise * city.typical_s,
            toll * city.typical_s,
            unused_cost=city.pod_cost + idle_day if pods_are_paid else 0.0,
            pods=min(max(len(fleet.pods) // 16, 12), MOST_PODS),
            focus=focus,
            middle_share=min(3.5 * len(fleet.pods) / city.routes, 0.4),
            careful_share=0.25,
        )
        fleet.play(terms, effort, self._random)
        self._spent += effort + 8 * city.routes + _ROUND_EFFORT
        self._record(fleet)

    def _record(self, fleet: Fleet) -> None:
        if not fleet.missing and (cost := fleet.cost(self._rates) + self._fixed_units) < self._best_cost:
            self._best, self._best_cost = fleet.copy(), cost
            money = f"{cost / self._rates.scale:,.2f}"
            _log.info("Cheapest plan so far: %s, with %s", money, counted(len(fleet.used), "pod"))

    def _must_stop(self, deadline: float = math.inf) -> bool:
        """Whether the plan is near enough to the bound, or time is up."""
        if self._best_cost - self._bound <= self._gap * self._best_cost:
            self.stopped_early |= self._best_cost > self._bound
            return True
        return self._out_of_time(min(deadline, self._deadline))

    def _out_of_time(self, deadline: float) -> bool:
        late = time.monotonic() >= deadline
        self.stopped_early |= late
        return late
