"""The fewest pods that can serve a problem: the paper's first stage."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from rapidpod.compute.device import CPU, GPU, Device, Frame
from rapidpod.graph.chains import pod_of_route
from rapidpod.graph.cover import Matching, check_matching, cover_columns
from rapidpod.graph.links import count_links
from rapidpod.graph.matching import implicit_matching
from rapidpod.model.facts import service_facts
from rapidpod.model.methods import MATCHING
from rapidpod.model.schedule import Schedule
from rapidpod.problem import Problem, device_for
from rapidpod.support.display import Description, as_html, as_text
from rapidpod.support.wording import counted

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fleet:
    """The smallest fleet, with its proof. Made by `min_fleet`.

    Attributes:
        problem: What was solved.
        pods: The fewest pods that serve every route.
        assignment: One row per route of the problem: the ``pod`` that serves it, and whether its end
            (``releaser_in_cover``) and its start (``requester_in_cover``) belong to the König cover. Every link of H
            touches the cover, which has ``routes - pods`` vertices, so no fleet is smaller.
        device: ``"gpu"`` if any of the matching ran on one, and ``"cpu"`` otherwise.
        matching: What ran where, in words.
    """

    problem: Problem
    pods: int
    assignment: Frame
    device: str
    matching: str

    @cached_property
    def links(self) -> int:
        """The number of edges of H: pairs of routes that one pod could serve in turn."""
        return count_links(self.problem._schedule)

    def __repr__(self) -> str:
        return as_text(_describe(self))

    def _repr_html_(self) -> str:
        return as_html(_describe(self))


def _describe(fleet: Fleet) -> Description:
    facts = [
        ("Proof", f"no fewer will do, whichever of {counted(fleet.links, 'possible link')} between routes are used"),
        *service_facts(fleet.problem),
        ("Method", f"matching: {fleet.matching}"),
    ]
    return Description(f"Fewest pods: {fleet.pods:,}", facts, fleet.problem.findings)


def min_fleet(problem: Problem, *, matching: str = "auto", device: str | None = None) -> Fleet:
    """Find the fewest pods that can serve every route, whatever the costs, and prove that no fewer will do.

    Args:
        problem: The routes to serve.
        matching: ``"hopcroft-karp"`` runs on the CPU and never lists H. ``"push-relabel"``, the paper's algorithm, runs
            on the device over as much of H as fits there, and leaves any rest to Hopcroft-Karp. ``"auto"`` is
            push-relabel on a GPU and Hopcroft-Karp on a CPU. All give the same number of pods.
        device: ``"auto"``, ``"cpu"`` or ``"gpu"``. By default, where the problem is.

    Raises:
        VerificationError: The matching failed its proof.
    """
    MATCHING.check(matching, "")
    chosen = device_for(problem, device)
    found, ran_on, account = _match(problem, matching, chosen)
    pod = pod_of_route(found.successor, problem._schedule.due)
    assignment = pd.DataFrame({"pod": pod} | cover_columns(found))
    return Fleet(
        problem=problem, pods=int(pod.max()), assignment=chosen.frame(assignment), device=ran_on.name, matching=account
    )


def maximum_matching(problem: Problem, algorithm: str, device: Device) -> Matching:
    """A maximum matching on H, checked against its cover."""
    return _match(problem, algorithm, device).matching


class _Run(NamedTuple):
    matching: Matching
    device: Device
    account: str


def _match(problem: Problem, algorithm: str, device: Device) -> _Run:
    schedule = problem._schedule
    if algorithm == "push-relabel" or (algorithm == "auto" and device == GPU):
        run = _push_relabel(schedule, device)
    else:
        run = _Run(implicit_matching(schedule), CPU, "Hopcroft-Karp on the CPU")
    check_matching(schedule, run.matching)
    return run


def _push_relabel(schedule: Schedule, device: Device) -> _Run:
    from rapidpod.graph.listed import listed_matching  # it loads SciPy, which the default never needs

    matching, listed, links, _ = listed_matching(schedule, device)
    where = device.name.upper()
    if not links:
        return _Run(matching, CPU, "none needed, as no route can follow another")
    if listed == links:
        return _Run(matching, device, f"push-relabel on the {where}")
    if listed:
        account = f"push-relabel on the {where} over the {listed:,} nearest links, then Hopcroft-Karp on the CPU"
    else:
        account = "Hopcroft-Karp on the CPU"
    # A plan names only its device, so this is said aloud.
    _log.warning("The %s has no room for all %s links of H. Matched by %s.", where, f"{links:,}", account)
    return _Run(matching, device if listed else CPU, account)
