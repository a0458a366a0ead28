"""``rapidpod compare``."""

from __future__ import annotations

import argparse
import logging
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rapidpod as rp
from rapidpod.cli import inputs, loads, solving, vary
from rapidpod.cli.declared import add_flags, given_flags, lead_with
from rapidpod.model.delays import Delays
from rapidpod.model.methods import METHODS, Settings
from rapidpod.support.errors import InputError
from rapidpod.support.options import options_of
from rapidpod.support.wording import legible

if TYPE_CHECKING:
    from rapidpod.experiment.variations import Axes

_log = logging.getLogger(__name__)

_DELAYS = [name for name in options_of(Delays) if name != "seed"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "rapidpod compare INPUT --out DIR [options]\n       rapidpod compare STUDY.toml [options]"
    parser.description = (
        "Solve every combination of the rules, rates and methods that you list. Example: rapidpod compare gtfs.zip "
        "--loads loads.csv --methods exact --vary buffer=0,60,120 --out study"
    )
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="folder for the table and plots; cases already there are reused"
    )
    add = parser.add_argument_group("more of the grid").add_argument
    names: dict[str, Any] = {"type": inputs.names, "action": "extend"}
    numbers: dict[str, Any] = {"type": inputs.numbers, "action": "extend"}
    add(
        "--methods",
        "--method",
        **names,
        metavar="A,B",
        help=f"of {', '.join(METHODS)} (default: all that keep the rules, but milp)",
    )
    add("--scenarios", "--scenario", **names, metavar="A,B", help="of the paper's S1 to S5 (default: S1)")
    add("--steps", "--step", **numbers, metavar="N,N", help="steps of the grid methods, in seconds (default: 30)")
    add("--capacities", **numbers, metavar="N,N", help="riders per pod; needs --loads (default: 16)")
    add(
        "--subset",
        type=inputs.names,
        action="append",
        metavar="A,B",
        help="lines to plan as one network, or 'all'; repeat it for each network. Several tables of pod routes as "
        "INPUT are each a network too",
    )
    add(
        "--vary",
        action="append",
        metavar="NAME=A,B",
        help="values for any rule or rate, named like its option: buffer=0,60,120 or spaces=2,none; repeat it for "
        "each. Colons join those that go together: capacity:fleet-cost=8:9,16:13.7",
    )
    inputs.add_arguments(parser)
    solving.add_rates(parser.add_argument_group("costs (these change every scenario)"))
    add_flags(
        parser.add_argument_group("options of the methods"),
        Settings,
        (name for name in options_of(Settings) if name != "step_s"),
    )
    group = parser.add_argument_group("replaying each plan, as 'rapidpod simulate' does (--seed also seeds the days)")
    group.add_argument("--simulate", action="store_true", help="add the runs on time, and the riders left behind")
    group.add_argument(
        "--other-loads",
        action="append",
        metavar="PATH",
        help="days on which to count those riders (default, with a percentile: --loads)",
    )
    add_flags(group, Delays, _DELAYS)
    solving.add_cluster(parser)
    lead_with(parser, "--out", "--loads", "--date", "--vary", "--methods", "--simulate")


def run(args: argparse.Namespace) -> str:
    """Solve the grid, and write its table and plots."""
    from rapidpod.cli.compare_text import summary
    from rapidpod.compute.device import choose_device
    from rapidpod.experiment.cases import Ways, list_scenarios
    from rapidpod.experiment.store import PAPER_TABLES, TABLE, check_folder, save_plots
    from rapidpod.experiment.variations import Axes

    folder, varied = check_folder(args.out), vary.read(args)
    scenarios = _scenarios(args)
    replaces = (folder / TABLE).exists()
    settings = given_flags(args, Settings)
    # All of these are refused before any file is read.
    Ways("exact" if args.methods is None else args.methods, args.steps, settings, named=False)
    axes = Axes(varied)
    rates = list_scenarios(scenarios, axes)
    if not args.simulate and (args.seed is not None or "seed" in axes):
        solving.note_unused_seed(*(each.costs for each in rates))
    simulate = _delays(args)
    solving.check_cluster(args)
    options = _source(args, axes) | settings | ({} if args.methods is None else {"methods": args.methods})
    options |= {"scenarios": scenarios, "steps_s": args.steps, "vary": varied}
    if simulate is not None:
        # A plan for the busiest of its own days carries them all, so those are a test only under a percentile.
        paths = args.other_loads or (args.loads if "percentile" in axes or args.percentile is not None else None)
        days = loads.read_by_day(args, paths, getattr(options["source"], "timezone", None)) if paths else None
        options["simulate"] = simulate | {"loads": days}
    with solving.cluster(args, choose_device(args.device).name) as client:
        try:
            table = rp.compare(**options, folder=args.out, client=client)
        except KeyboardInterrupt:
            _log.warning("The finished cases are kept in %s. Run the same command again to go on.", args.out)
            raise
    beside = [PAPER_TABLES] * (folder / PAPER_TABLES).exists() + ["its plots"] * save_plots(table, folder)
    written = f"{folder / TABLE}{', with ' * bool(beside)}{' and '.join(beside)}"
    return f"{summary(table, folder / TABLE)} {'Replaced' if replaces else 'Wrote'} {written}."


def _scenarios(args: argparse.Namespace) -> dict[str, rp.Costs]:
    """Rates by name. A name says which of the paper's rates were changed."""
    own = solving.given_rates(args)
    changes = "".join(f" {name.partition('_')[0]}={rate:.10g}" for name, rate in own.items() if name != "seed")
    names = ["S1"] if args.scenarios is None else args.scenarios
    return {name.upper() + changes: solving.read_costs(args, name) for name in names}


def _delays(args: argparse.Namespace) -> dict[str, Any] | None:
    """The keywords of `simulate`, if each plan is to be replayed."""
    if not args.simulate:
        for name in (*_DELAYS, "other_loads"):
            if getattr(args, name) is not None and not args.study.shares(name):
                flag = options_of(Delays)[name].flag if name in _DELAYS else "--other-loads"
                raise InputError(f"{flag} has no effect without --simulate. Add that.")
        return None
    return asdict(Delays(**given_flags(args, Delays)))


def _source(args: argparse.Namespace, axes: Axes) -> dict[str, Any]:
    """The keywords of `compare` that say what to plan."""
    from rapidpod.experiment.instances import WHOLE_NETWORK, name_subsets
    from rapidpod.experiment.variations import OF_PROBLEMS, PERCENTILE

    def changed(**options: Any) -> argparse.Namespace:
        return argparse.Namespace(**vars(args) | options)

    if args.subset and args.lines:
        if not (loser := vary.giving_way(args, "lines", "subset")):
            raise InputError("--lines and --subset both choose lines. Give each network as a --subset.")
        setattr(args, loser, None)
    subsets = name_subsets([None if lines == [WHOLE_NETWORK] else lines for lines in args.subset or [args.lines]])
    # Each variation is checked as if its values were given by their own flags.
    changes = [keywords for keywords, _ in axes.variations(OF_PROBLEMS)]
    timetables = [inputs.is_timetable(changed(**each, input=[path])) for each in changes for path in args.input]
    if any(timetables) and inputs.is_timetable(changed(**changes[0])):
        read = cache(lambda percentile: inputs.from_runs_options(changed(percentile=percentile)))
        runs, options = inputs.read_runs(args), read(changes[0].get(PERCENTILE, args.percentile))
        if PERCENTILE in axes:
            options = options | {"loads": lambda percentile=None: read(percentile)["loads"]}
        return {"source": runs, "subsets": subsets, **options}
    networks, options = {}, inputs.from_routes_options(args)
    for path in args.input:
        for name, lines in subsets.items():
            label = name if len(args.input) == 1 else _file_label(path, args.input) + (f" {name}" if lines else "")
            options["lines"] = lines
            networks[legible(label)] = partial(rp.Problem.from_routes, path, **options)
    return {"source": networks}


def _file_label(path: str, paths: list[str]) -> str:
    return Path(path).stem if len({Path(other).stem for other in paths}) == len(paths) else path
