"""Cost rates, the paper's scenarios, and the integers that solvers use in their place."""

import hashlib
import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rapidpod.compute.arrays import exact_sum
from rapidpod.compute.device import Frame, host_array
from rapidpod.model.rules import Rules
from rapidpod.model.schedule import Schedule
from rapidpod.support.errors import InputError
from rapidpod.support.options import whole_option

_SCENARIOS: dict[str, tuple[float, float, float | tuple[float, ...]]] = {
    "S1": (13.7, 0.03, 0.03),
    "S2": (13.7, 0.0, 0.0),
    "S3": (0.0, 0.03, 0.03),
    "S4": (13.7, 0.0, 0.03),
    "S5": (13.7, 0.03, (0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08)),
}

# The dearest possible day of one pod, in integer units. It leaves solvers 13 bits of an int64 for sums of such days.
MAX_DAY_UNITS = 2**50


@dataclass(frozen=True, kw_only=True)
class Costs:
    """What a pod costs to own, to serve, to drive empty and to park. The defaults are the paper's S1.

    Attributes:
        fleet_per_day: The cost of each pod.
        move_per_min: The cost of driving empty.
        park_per_min: The cost of parking at stations that have no rate of their own in the problem's parking table.
            Given several rates, each station draws one at random.
        seed: Seeds that draw. A station's rate depends on the seed and its id alone, so it is the same in every
            subset of a network.
        service_per_min: The cost of a pod in service. The paper leaves it out, as it is the same in every plan of one
            problem. Give it to compare the costs of different timetables, loads or rules.
    """

    fleet_per_day: float = 13.7
    move_per_min: float = 0.03
    park_per_min: float | tuple[float, ...] = 0.03
    seed: int = 0
    service_per_min: float = 0.0

    def __post_init__(self) -> None:
        park = self.park_per_min
        if isinstance(park, tuple | list | np.ndarray) and len(park):
            park = tuple(_checked("parking cost", rate) for rate in park)
        else:
            park = _checked("parking cost", park)
        object.__setattr__(self, "fleet_per_day", _checked("fleet cost", self.fleet_per_day))
        object.__setattr__(self, "move_per_min", _checked("move cost", self.move_per_min))
        object.__setattr__(self, "service_per_min", _checked("service cost", self.service_per_min))
        object.__setattr__(self, "park_per_min", park)
        object.__setattr__(self, "seed", whole_option(self.seed, "The seed", 0, 2**32 - 1))

    @classmethod
    def scenario(cls, name: str, *, seed: int = 0) -> Self:
        """One of the paper's scenarios.

        S1 has all costs, S2 the fleet cost alone, S3 no fleet cost, S4 free driving, and S5 a random parking rate
        from 0.01 to 0.08 at each station.
        """
        if str(name).upper() not in _SCENARIOS:
            raise InputError(f"Unknown scenario {name!r}. Choose one of {', '.join(_SCENARIOS)}.")
        fleet, move, park = _SCENARIOS[name.upper()]
        return cls(fleet_per_day=fleet, move_per_min=move, park_per_min=park, seed=seed)


def given_costs(costs: Costs | None) -> Costs:
    """A user's ``costs`` argument."""
    if not isinstance(costs, Costs | None):
        raise InputError(f"costs must be a Costs, not {costs!r}. For a scenario, give Costs.scenario('S1').")
    return costs or Costs()


def _checked(name: str, rate: object) -> float:
    if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 <= float(rate) < math.inf:
        raise InputError(f"The {name} must be a number, zero or more, not {rate!r}.")
    # Going through text keeps a float32 0.03 from becoming 0.029999999329447746.
    return float(str(rate)) if isinstance(rate, np.floating) else float(rate)


def park_rates(costs: Costs, stations: Frame) -> NDArray[np.float64]:
    """Each station's parking rate per minute: its own if it has one, otherwise that of ``costs``."""
    own = host_array(stations["park_per_min"].fillna(-1.0))
    choices = costs.park_per_min
    if not isinstance(choices, tuple):
        return np.where(own >= 0, own, choices)
    digests = (hashlib.sha256(f"{costs.seed}:{stop}".encode()).digest() for stop in host_array(stations["stop_id"]))
    return np.where(own >= 0, own, [choices[int.from_bytes(digest[:8]) % len(choices)] for digest in digests])


class Rates(NamedTuple):
    """Costs as exact integers: ``fleet`` per pod; ``move``, ``service`` and each station's ``park`` per second.

    ``scale`` such units make one unit of money.
    """

    fleet: int
    move: int
    park: NDArray[np.int64]
    scale: int
    service: int = 0


def integer_rates(costs: Costs, stations: Frame, horizon_s: int) -> Rates:
    """Scale all rates to integers without loss, or refuse rates that would overflow over the horizon."""
    distinct, position = np.unique(park_rates(costs, stations), return_inverse=True)
    fleet = _fraction(costs.fleet_per_day)
    per_minute = (costs.move_per_min, costs.service_per_min, *distinct.tolist())
    per_second = [_fraction(rate) / 60 for rate in per_minute]
    scale = math.lcm(fleet.denominator, *(rate.denominator for rate in per_second))
    if scale > MAX_DAY_UNITS or (fleet + max(per_second) * horizon_s) * scale > MAX_DAY_UNITS:
        worst = max((costs.fleet_per_day, *per_minute), key=lambda rate: max(_fraction(rate).as_integer_ratio()))
        raise InputError(
            f"The costs, such as {worst!r}, have too many digits to be solved exactly. "
            "Round them (eight decimal places fit rates of ordinary size), or use a larger unit of money."
        )
    move, service, *park = (int(rate * scale) for rate in per_second)
    return Rates(int(fleet * scale), move, np.array(park, dtype=np.int64)[position], scale, service)


def fixed_units(schedule: Schedule, rates: Rates, rules: Rules) -> int:
    """What is the same in every plan: service, and the layovers and buffers, which are spent in the stops' own bays."""
    after, before = (exact_sum(rates.park[ends]) for ends in (schedule.destination, schedule.origin))
    serving_s = int((schedule.ready - schedule.due - rules.layover_s - rules.buffer_s).sum(dtype=np.int64))
    return int(rules.layover_s * after + rules.buffer_s * before + rates.service * serving_s)


def _fraction(rate: float) -> Fraction:
    """The number that was meant, to within the noise of floats: 0.07 * 3 is 21/100, and 2 / 60 is 1/30."""
    candidates = round(Fraction(rate), 8), Fraction(rate).limit_denominator(10**6)
    return next((near for near in candidates if math.isclose(near, rate, rel_tol=1e-15)), Fraction(repr(rate)))
