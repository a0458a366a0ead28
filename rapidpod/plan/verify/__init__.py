"""Check a plan against its problem. No logic is shared with the solvers or with the code that builds legs.

Both sides do take the same travel times and rates from the problem, which is itself checked first.
"""

import logging
from collections.abc import Callable
from os import PathLike

import pandas as pd

from rapidpod.plan.plan import Plan
from rapidpod.plan.reading import DamagedPlanError
from rapidpod.plan.verify.battery import check_batteries
from rapidpod.plan.verify.claims import check_method, check_restatements
from rapidpod.plan.verify.day import Day, day_of
from rapidpod.plan.verify.distances import check_distances
from rapidpod.plan.verify.legs import check_continuity, check_cost, check_driving, check_service, legs_of
from rapidpod.plan.verify.night import check_night
from rapidpod.plan.verify.proof import check_proof
from rapidpod.plan.verify.sites import check_depots, check_spaces
from rapidpod.plan.verify.tables import check_tables
from rapidpod.plan.verify.timetable import check_timetable
from rapidpod.plan.verify.travel import check_travel
from rapidpod.support.errors import InputError, VerificationError
from rapidpod.support.files import PathArg

_log = logging.getLogger(__name__)

# Each may rely on those before it. It raises, or says what holds, or returns None if the problem has no such rule.
_CHECKS: tuple[Callable[[Plan, Day, pd.DataFrame], str | None], ...] = (
    check_service,
    check_continuity,
    check_driving,
    check_distances,
    check_spaces,
    check_depots,
    check_batteries,
    check_night,
    check_cost,
    check_proof,
)


def verify(plan: Plan | PathArg) -> list[str]:
    """Check a plan, or the folder of a saved one, and return a sentence for each check that passed.

    The routes must follow from the runs and loads, and each be served once; every pod be continuous in time and place;
    no leg be too fast; the spaces, depots and plugs be kept; no battery run out; the costs add up; and the proof hold:
    the bound on the cost for ``exact`` and ``electric``, the cover for ``hierarchical`` and ``capped``.

    Raises:
        VerificationError: At the first fault, saying where it is.
    """
    return open_verified(plan)[1]


def open_verified(source: Plan | PathArg) -> tuple[Plan, list[str]]:
    """A user's "plan or its folder" as a plan that holds, with what `verify` says of it."""
    if isinstance(source, Plan):
        return source, _check(source)
    if not isinstance(source, str | PathLike):
        raise InputError(f"This needs a Plan or a plan's folder, not {type(source).__name__}. Call solve first.")
    try:
        plan = Plan.load(source, device="cpu")
        passed = _check(plan)
        check_restatements(plan, source)
    except DamagedPlanError as error:
        raise VerificationError(str(error)) from error
    except VerificationError as error:
        raise VerificationError(f"{source} failed verification. {error}") from None
    return plan, passed


def _check(plan: Plan) -> list[str]:
    _log.info("Verifying the plan")
    ends = check_tables(plan.problem)
    timetable = check_timetable(plan.problem)
    check_travel(plan.problem, ends)
    day = day_of(plan.problem, ends)
    check_method(plan, day)
    legs = legs_of(plan, day)
    return list(filter(None, [timetable, *(check(plan, day, legs) for check in _CHECKS)]))
