import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from rapidpod.support.clock import clock
from tests.ingest.build.test_demand import algorithm_1
from tests.ingest.feeds import STOP_TIMES, finding, warnings_of, write_feed

CITIES = {"manhattan": "2016-01-05", "salvador": "2024-03-03"}
KNOWN = [
    ({"demand": 1.25}, (25_999, 1_229), (25_826, 1_046)),
    ({"couple_at": "ends"}, (18_150, 1_423), (19_997, 1_150)),
    ({"max_pods": 3}, (19_939, 987), (20_637, 832)),
    ({"keep_coupled_s": 600}, (18_684, 1_027), (20_392, 887)),
    ({"buffer_s": 120}, (20_858, 1_076), (21_704, 944)),
]


@pytest.mark.parametrize("city", CITIES)
def test_known_routes_and_fleets(data, city):
    runs, loads = rp.read_gtfs(data / city / "gtfs.zip", date=CITIES[city]), rp.read_loads(data / city / "loads.csv.gz")
    for options, *answers in KNOWN:
        problem = rp.Problem.from_runs(runs, loads=loads, **options)
        assert (len(problem.routes), rp.min_fleet(problem).pods) == answers[list(CITIES).index(city)], options


def by_the_book(stops, arrival, departure, loads, rules):
    """One run's pods at each stop, with each rule applied to the letter and in order."""
    loads = [Fraction(str(rules["demand"])) * load for load in loads]
    if rules["couple_at"] is not None:
        listed = [] if rules["couple_at"] == "ends" else rules["couple_at"]
        allowed = [at for at, stop in enumerate(stops) if stop in listed or at in (0, len(stops) - 1)]
        for first, last in itertools.pairwise(allowed):
            loads[first:last] = [max(loads[first:last])] * (last - first)
    pods = [max(rules["min_pods"], math.ceil(max(pair) / 10)) for pair in zip([0, *loads], [*loads, 0], strict=True)]
    pods = [min(count, rules["max_pods"] or count) for count in pods]
    kept = list(pods)
    for layer in range(1, max(pods) + 1):
        for leaves, joins in itertools.pairwise(at for at, count in enumerate(pods) if count >= layer):
            if departure[joins] - arrival[leaves] < rules["keep_coupled_s"]:
                kept[leaves:joins] = [max(count, layer) for count in kept[leaves:joins]]
    return kept


def test_the_rules_agree_with_their_letter(tmp_path):
    random, rows, names = np.random.default_rng(3), [], list("ABCDEFGH")
    for trip in range(60):
        count = random.integers(2, 14)
        times = 20_000 + 30 * np.cumsum(random.integers(0, 3, 2 * count))
        rows += [(f"t{trip}", *times[2 * at : 2 * at + 2], random.choice(names), at) for at in range(count)]
    feed = write_feed(
        tmp_path,
        stops="stop_id,stop_lat,stop_lon\n" + "".join(f"{name},60.00{at},10\n" for at, name in enumerate(names)),
        trips="route_id,service_id,trip_id\n" + "".join(f"r1,week,t{trip}\n" for trip in range(60)),
        stop_times=STOP_TIMES + "".join(f"{t},{clock(a)},{clock(d)},{s},{at}\n" for t, a, d, s, at in rows),
    )
    runs = rp.read_gtfs(feed)
    for _ in range(30):
        counts = random.choice([0, 0, 0, 5, 10, 20, 21, 50, 100], len(rows))
        loads = pd.DataFrame(rows)[[0, 4]].set_axis(["trip_id", "stop_sequence"], axis=1).assign(load=counts)
        rules = {
            "demand": [1, 1.1, 0.7, 1.25][random.integers(4)],
            "couple_at": [None, None, "ends", ["A"], ["A", "C", "D", "H"]][random.integers(5)],
            "max_pods": [None, 2, 5][random.integers(3)],
            "keep_coupled_s": int(random.choice([0, 120, 150, 300])),
            "min_pods": int(random.integers(0, 3)),
        }
        problem = rp.Problem.from_runs(runs, loads=loads, pod_capacity=10, **rules)
        routes, over = [], []
        for run, visits in problem.visits.groupby("run"):
            trip = problem.runs["trip_id"][run]
            given = loads["load"][loads["trip_id"] == trip].tolist()[:-1]
            pods = by_the_book(
                *(visits[name].tolist() for name in ("stop_id", "arrival_time", "departure_time")), given, rules
            )
            assert visits["pods"].tolist() == pods, rules
            routes += [(visits.index[first], visits.index[last]) for first, last in algorithm_1(pods)]
            riders = [float(Fraction(str(rules["demand"])) * load) for load in given]
            assert visits["load"].tolist() == [*riders, 0]
            over += [
                (trip, at, round(load - 10 * pods[at], 6)) for at, load in enumerate(riders) if load > 10 * pods[at]
            ]
        assert list(zip(problem.routes["first_visit"], problem.routes["last_visit"], strict=True)) == routes
        assert list(problem.overflow[["trip_id", "stop_sequence", "riders_over"]].itertuples(index=False)) == over


@pytest.fixture
def runs(tmp_path):
    return rp.read_gtfs(write_feed(tmp_path / "feed"))


def loads_of(*out, column="load"):
    return pd.DataFrame({"trip_id": "out", "stop_sequence": range(1, len(out) + 1), column: out})


def test_the_noise_of_floats_adds_no_pod(runs):
    assert rp.Problem.from_runs(runs, loads=loads_of(160, 160), demand=1.1).visits["pods"].max() == 11
    assert rp.Problem.from_runs(runs, loads=loads_of(10, 10, column="pods"), demand=1.1).visits["pods"].max() == 11


def test_counts_given_as_pods_obey_the_rules(runs):
    loads = loads_of(1, 4, 1, column="pods")
    assert rp.Problem.from_runs(runs, loads=loads, couple_at="ends").visits["pods"].tolist()[:3] == [4, 4, 4]
    cut = rp.Problem.from_runs(runs, loads=loads, max_pods=2)
    assert finding(cut, "riders_do_not_fit").message == "Trains have at most 2 pods, which is too few for 1 run."


def test_riders_who_do_not_fit_are_named(runs):
    problem = rp.Problem.from_runs(runs, loads=loads_of(40, 50), max_pods=2)
    assert "on leaving 2 stops: at worst 18, at stop 'B' of run 'out'" in finding(problem, "riders_do_not_fit").message
    assert problem.overflow.to_numpy().tolist()[1] == ["out", "1", "B", "Bro", 2, 21_960, 50, 32, 18]
    roomy = rp.Problem.from_runs(runs, loads=loads_of(40, 48), max_pods=3)
    assert (list(roomy.overflow), len(roomy.overflow)) == (list(problem.overflow), 0)
    assert "enough everywhere" in finding(roomy, "max_pods").message


def test_coupling_stops_are_kept_as_their_ids(runs, tmp_path):
    (tmp_path / "hubs.csv").write_text("stop_id\nC\nB\nB\n")
    for given in (tmp_path / "hubs.csv", str(tmp_path / "hubs.csv"), pd.DataFrame({"stop_id": ["C", "B"]}), {"B", "C"}):
        problem = rp.Problem.from_runs(runs, loads=loads_of(40, 1), couple_at=given)
        assert problem._rules.couple_at == ("B", "C")
    assert rp.Plan.load(rp.solve(problem).save(tmp_path / "plan")).problem._rules == problem._rules
    assert "coupling_stops" in warnings_of(rp.Problem.from_runs(runs, loads=loads_of(40, 1), couple_at=["B", "Z"]))


def test_what_was_guessed_of_the_coupling_stops_is_told(runs, tmp_path):
    (tmp_path / "hubs.csv").write_text("stop_id,stop_name\nC,Café\n", encoding="cp1252")
    problem = rp.Problem.from_runs(runs, loads=loads_of(40, 1), couple_at=tmp_path / "hubs.csv")
    assert "hubs.csv is not UTF-8" in finding(problem, "encoding_guessed").message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"couple_at": "end"}, "takes the word ends"),
        ({"couple_at": ["b"]}, "lacks 1 of the 1 coupling stop.*letter case"),
        ({"couple_at": 3.5}, "a list of stop ids"),
        ({"couple_at": pd.DataFrame({"stop": ["B"]})}, "stop_id"),
        ({"demand": 0}, "--demand"),
        ({"demand": math.nan}, "--demand"),
        ({"max_pods": 1, "min_pods": 2}, "at least 2 pods .* at most 1"),
        ({"buffer_s": -1}, "--buffer"),
    ],
)
def test_bad_rules_are_refused(runs, options, message):
    with pytest.raises(rp.InputError, match=message):
        rp.Problem.from_runs(runs, loads=loads_of(40, 1), **options)


def test_rules_on_loads_warn_when_there_are_none(runs):
    found = finding(rp.Problem.from_runs(runs, demand=2, max_pods=3), "rules_without_loads")
    assert "--demand or --max-pods" in found.message


def test_the_flags_reach_the_summary(runs, tmp_path, capsys):
    loads_of(40, 1).to_csv(tmp_path / "loads.csv", index=False)
    flags = ["--demand", "1.5", "--couple-at", "ends", "--max-pods", "3", "--keep-coupled", "60", "--buffer", "120"]
    assert main(["fleet", str(tmp_path / "feed"), "--loads", str(tmp_path / "loads.csv"), *flags]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "loads times 1.5; coupling only at the ends of runs; at most 3 pods a train; pods stay on" in said
    assert "05:58:00 to 07:20:00" in said


def test_the_plans_folder_lists_the_riders_who_do_not_fit(runs, tmp_path):
    folder = rp.solve(rp.Problem.from_runs(runs, loads=loads_of(40, 5), max_pods=2)).save(tmp_path / "plan")
    assert (folder / "overflow.csv").read_text(encoding="utf-8-sig").splitlines()[1:] == [
        "out,1,A,Åsen,1,06:00:00,40,32,8"
    ]
    rp.verify(folder)
    rp.solve(rp.Problem.from_runs(runs)).save(folder)
    assert not (folder / "overflow.csv").exists()
