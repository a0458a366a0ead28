"""Small commands, and the inner loop of pricing."""

import multiprocessing
import re
from functools import partial
from unittest import mock

import numba
import numpy as np

import rapidpod as rp
from benchmarks.bench import agree, best_seconds
from rapidpod.flow.exact import sweep
from rapidpod.flow.exact.pricing import Pricer


def startup(bench):
    """The first run compiles into an empty cache, as after installing."""
    fresh = {"NUMBA_CACHE_DIR": str(bench.scratch / "empty-cache")}
    first = bench.command("rapidpod", "demo", env=fresh)
    if "Compiling" not in first.result["stderr"]:
        raise SystemExit("The first run did not say why it waits")
    bench.within("The first `rapidpod demo`, compilation included", first, 30)
    bench.within("`rapidpod demo` after that", bench.command("rapidpod", "demo", env=fresh, repeats=3), 3)
    seconds = bench.command("rapidpod", "--help", repeats=5).seconds
    bench.row("`rapidpod --help`", f"{seconds:.2f} s", "0.3 s", seconds <= 0.3)


def pricing(bench):
    """Replay every pricing round of one solve on one thread and on two, and read the generated code."""
    problem, rounds, paying_links = bench.problem(bench.large), [], Pricer.paying_links

    def record(pricer, duals, each):
        rounds.append((pricer, pricer._cleared_at.copy(), (duals, each)))
        return paying_links(pricer, duals, each)

    def replay(threads):
        found = 0
        with mock.patch.object(numba.config, "NUMBA_NUM_THREADS", threads):
            for pricer, cleared_at, arguments in rounds:
                pricer._cleared_at[:] = cleared_at
                found += len(pricer.paying_links(*arguments).before)
        return found

    def side_by_side():
        """Two processes that share nothing: all that this machine's second core can give."""
        other = multiprocessing.get_context("fork").Process(target=replay, args=(1,))
        other.start()
        replay(1)
        other.join()

    for scenario in ("S1", "S5"):
        rounds.clear()
        with mock.patch.object(Pricer, "paying_links", record):
            rp.solve(problem, rp.Costs.scenario(scenario))
        agree("the links found", replay(1), replay(2))
        jobs = partial(replay, 1), partial(replay, 2)
        one, two = np.array([best_seconds(*jobs, repeats=1) for _ in range(15)]).T
        alone, both = np.array([best_seconds(jobs[0], side_by_side, repeats=1) for _ in range(5)]).T
        gain, ceiling = np.median(one / two), np.median(2 * alone / both)
        measured = f"{np.median(one):.2f} s on one core, {gain:.2f} times as fast on two (two processes: {ceiling:.2f})"
        bench.row(f"All {len(rounds)} rounds of pricing, {scenario}", measured, "1.7 times", gain >= 1.7)

    # Code loaded from the cache cannot be inspected, so compile it again.
    signature = sweep._sweep.signatures[0]
    assembly = numba.njit(signature, error_model="numpy")(sweep._sweep.py_func).inspect_asm(signature)
    packed = re.findall(r"^\s+(v?p(?:mul|add|min|cmp)\w*)\s.*([xyz]mm)\d", assembly, re.MULTILINE)
    names, registers = (", ".join(sorted({found[part] for found in packed})) for part in (0, 1))
    bench.row(
        "Packed arithmetic in the pricing kernel", f"{names} on {registers}" if packed else "none", "some", packed
    )
