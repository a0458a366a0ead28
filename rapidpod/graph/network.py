"""The paper's two graphs as explicit edge lists, for those who want to study them or solve them another way."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from rapidpod.compute.device import (
    CPU,
    GPU,
    MAX_GPU_ROWS,
    Array,
    Device,
    Frame,
    host_array,
    host_frame,
    require_memory,
)
from rapidpod.graph.links import count_links, link_edges
from rapidpod.graph.time_space import ARC_KINDS, TimeSpace
from rapidpod.model.costs import Costs, given_costs, integer_rates
from rapidpod.model.methods import DEFAULT_STEP_S, Settings
from rapidpod.model.schedule import Schedule, check_grid, horizon
from rapidpod.problem import Problem, device_for
from rapidpod.support.errors import InputError, import_extra

_VERTEX_KINDS = ("standby", "releaser", "requester", "source", "sink")
_STANDBY, _RELEASER, _REQUESTER, _SOURCE, _SINK = range(len(_VERTEX_KINDS))

# Bytes per edge at the peak of building each form.
_H_BYTES, _G_BYTES, _SCIPY_BYTES, _NETWORKX_BYTES = 10, 36, 24, 600


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network:
    """H or G. Made by `link_graph` or `time_space_network`.

    Its size is known at once. Its tables are built on first use, and refused with an `InputError` if they cannot fit in
    memory.

    Attributes:
        name: ``"H"`` or ``"G"``.
        vertex_count: The number of vertices.
        edge_count: The number of edges.
        memory_bytes: About how much memory building `edges` takes.
    """

    name: str
    vertex_count: int
    edge_count: int
    memory_bytes: int
    _device: Device
    _way_out: str
    _vertices: Callable[[], Frame]
    _edges: Callable[[], Frame]

    @cached_property
    def vertices(self) -> Frame:
        """One row per vertex: ``kind, station, time, route, supply``.

        ``station`` and ``route`` are rows of the problem's tables. They and ``time`` are -1 where they do not apply.
        """
        self._require(80 * self.vertex_count, self._device)
        return self._vertices()

    @cached_property
    def edges(self) -> Frame:
        """One row per edge: ``source, target`` (rows of `vertices`), and in G ``kind`` and ``cost``."""
        if self._device == GPU and self.edge_count > MAX_GPU_ROWS:
            raise InputError(f"{self.name} has {self.edge_count:,} edges, more than cuDF can hold. {self._way_out}")
        self._require(self.memory_bytes, self._device)
        return self._edges()

    def to_scipy(self) -> "scipy.sparse.csr_array[Any]":
        """The adjacency matrix: 1 for each edge of H, and the cost of each arc of G, zeros stored explicitly."""
        self._require_copy(_SCIPY_BYTES)
        edges = self.edges
        values = host_array(edges["cost"]) if self.name == "G" else np.ones(self.edge_count, dtype=np.int32)
        ends = host_array(edges["source"]), host_array(edges["target"])
        return scipy.sparse.csr_array((values, ends), shape=(self.vertex_count, self.vertex_count))

    def to_networkx(self) -> Any:
        """A ``networkx.DiGraph`` whose nodes and edges carry the columns of the tables, and nodes their ``demand``."""
        networkx = import_extra("networkx", extra="networkx", purpose="A NetworkX graph")
        self._require_copy(_NETWORKX_BYTES)
        vertices, graph = host_frame(self.vertices), networkx.DiGraph(name=self.name)
        graph.add_nodes_from(vertices.assign(demand=-vertices["supply"]).to_dict("index").items())
        edges = host_frame(self.edges).to_dict("records")
        graph.add_edges_from((edge.pop("source"), edge.pop("target"), edge) for edge in edges)
        return graph

    def _require_copy(self, bytes_per_edge: int) -> None:
        self._require(bytes_per_edge * self.edge_count + (0 if "edges" in vars(self) else self.memory_bytes), CPU)

    def _require(self, size: int, device: Device) -> None:
        require_memory(size, device, f"{self.name}, with {self.edge_count:,} edges,", self._way_out)

    def __repr__(self) -> str:
        return (
            f"Network {self.name}: {self.vertex_count:,} vertices, {self.edge_count:,} edges, "
            f"about {-(-self.memory_bytes // 10**6):,} MB to build"
        )


def link_graph(problem: Problem, *, device: str | None = None) -> Network:
    """The bipartite graph H: an edge from each route's releaser to the requester of every route that can follow it.

    With R routes, vertex r is route r's releaser and vertex R + r its requester.
    """
    chosen, schedule = device_for(problem, device), problem._schedule
    routes, links = len(schedule.due), count_links(schedule)

    def edges() -> Frame:
        before, after = link_edges(schedule, links, chosen.xp)
        after += routes
        return chosen.table({"source": before, "target": after})

    return Network(
        name="H",
        vertex_count=2 * routes,
        edge_count=links,
        memory_bytes=_H_BYTES * links,
        _device=chosen,
        _way_out="min_fleet and solve never list its edges. To list them, choose fewer lines.",
        _vertices=lambda: _vertex_table(chosen, _route_ends(schedule)),
        _edges=edges,
    )


def time_space_network(
    problem: Problem, costs: Costs | None = None, *, step_s: int = DEFAULT_STEP_S, device: str | None = None
) -> Network:
    """The time-space network G, whose cheapest flow is the ``integrated`` plan.

    Vertices are of kind standby (a station at a step), releaser, requester, source and sink. Arcs are of kind park,
    move, release, request, source, sink and circulation. Middle vertices are left out, as in the paper.
    G knows no depots, spaces or batteries.
    """
    chosen = device_for(problem, device)
    step_s = Settings(step_s=step_s).step_s or DEFAULT_STEP_S
    check_grid(problem._schedule, step_s)
    shape = TimeSpace(problem._schedule, step_s, layover_s=problem.layover_s, buffer_s=problem._rules.buffer_s)
    opens, closes = horizon(shape.rounded)
    rates = integer_rates(given_costs(costs), problem.stations, closes - opens)

    def vertices() -> Frame:
        tick, station = np.divmod(np.arange(shape.first_releaser), shape.stations)
        standby = (_STANDBY, station, opens + tick * shape.step_s, -1, 0)
        return _vertex_table(chosen, [standby, *_route_ends(shape.rounded), ([_SOURCE, _SINK], -1, -1, -1, 0)])

    def edges() -> Frame:
        tail, head, kind, cost = shape.arcs(rates, chosen.xp)
        columns = {"source": tail, "target": head, "kind": _named(chosen, ARC_KINDS, kind), "cost": cost / rates.scale}
        return chosen.table(columns)

    return Network(
        name="G",
        vertex_count=shape.sink + 1,
        edge_count=shape.arc_count,
        memory_bytes=_G_BYTES * shape.arc_count,
        _device=chosen,
        _way_out='solve(method="integrated") never lists its arcs. To list them, choose a longer step or fewer lines.',
        _vertices=vertices,
        _edges=edges,
    )


def _route_ends(schedule: Schedule) -> list[tuple[Any, ...]]:
    (origin, due, destination, ready, _), route = schedule, np.arange(len(schedule.due))
    return [(_RELEASER, destination, ready, route, 1), (_REQUESTER, origin, due, route, -1)]


def _vertex_table(device: Device, groups: list[tuple[Any, ...]]) -> Frame:
    columns = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    kind, station, time, route, supply = (device.xp.asarray(np.concatenate(column)) for column in columns)
    kinds = _named(device, _VERTEX_KINDS, kind)
    return device.table({"kind": kinds, "station": station, "time": time, "route": route, "supply": supply})


def _named(device: Device, names: tuple[str, ...], codes: Array) -> Frame:
    return device.df.Series(list(names)).astype("category").take(codes).reset_index(drop=True)
