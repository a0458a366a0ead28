import networkx as nx
import numpy as np
import pytest

import rapidpod as rp
from tests import oracles
from tests.cases import papers_four_runs, random_case, town


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    for module in ("links", "time_space"):
        monkeypatch.setattr(f"rapidpod.graph.{module}._BLOCK", 500)


@pytest.mark.parametrize("seed", range(20))
def test_h_in_every_form(seed):
    problem, _ = random_case(seed, routes=60)
    graph, links, count = rp.link_graph(problem), oracles.links(problem), len(problem.routes)
    assert (graph.vertex_count, graph.edge_count) == (2 * count, links.sum()) == (len(graph.vertices), len(graph.edges))
    assert np.array_equal(graph.to_scipy().toarray()[:count, count:], links)
    assert set(graph.to_networkx().edges) == {(before, count + after) for before, after in np.argwhere(links)}
    assert graph.vertices["kind"].tolist() == ["releaser"] * count + ["requester"] * count


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_flow_on_g_is_the_integrated_plan(seed):
    problem, costs = random_case(seed, span=100)
    network = rp.time_space_network(problem, costs, step_s=7)
    graph = network.to_networkx()
    assert (network.vertex_count, network.edge_count) == (len(graph), graph.number_of_edges())
    assert network.to_scipy().nnz == network.edge_count
    assert network.to_scipy().sum() == pytest.approx(network.edges["cost"].sum())
    for *_, arc in graph.edges(data=True):
        arc["weight"] = round(arc["cost"] * oracles.UNITS)
    assert nx.network_simplex(graph)[0] / oracles.UNITS == oracles.circulation(problem, costs, 7)


def test_each_kind_of_arc_joins_the_papers_kinds_of_vertex():
    network = rp.time_space_network(papers_four_runs(), step_s=60)
    kinds = network.vertices["kind"].to_numpy()
    joined = zip(network.edges["kind"], kinds[network.edges["source"]], kinds[network.edges["target"]], strict=True)
    assert set(joined) == {
        ("park", "standby", "standby"),
        ("move", "standby", "standby"),
        ("release", "releaser", "standby"),
        ("request", "standby", "requester"),
        ("source", "source", "standby"),
        ("sink", "standby", "sink"),
        ("circulation", "sink", "source"),
    }
    assert network.vertex_count == 2 * 10 + 7 * 26 + 2  # the paper's formula


@pytest.mark.parametrize("form", [lambda n: n.edges, rp.Network.to_scipy, rp.Network.to_networkx])
def test_a_network_that_cannot_fit_has_a_size_but_is_refused(tmp_path, form):
    network = rp.time_space_network(town(tmp_path, lines=100, stops_per_line=40, headway_min=60), step_s=1)
    assert network.edge_count > 10**11
    with pytest.raises(rp.InputError, match=rf"G, with {network.edge_count:,} edges, needs about .* longer step"):
        form(network)
