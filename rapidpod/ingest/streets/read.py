"""Read the streets that a bus may use from an OpenStreetMap file."""

import logging
from array import array
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rapidpod.compute.jit import Floats, Int64s
from rapidpod.ingest.streets.tags import Street, blocks, street_of
from rapidpod.ingest.tables.sources import as_path, reading
from rapidpod.model.travel import EARTH_RADIUS_M
from rapidpod.support.errors import InputError, import_extra
from rapidpod.support.files import PathArg
from rapidpod.support.wording import legible

_log = logging.getLogger(__name__)

_PER_DEGREE = 10_000_000  # osmium's whole-number coordinates
_CURE = "Give an OpenStreetMap extract: .osm.pbf, .osm, .osm.gz or .osm.bz2."


class Streets(NamedTuple):
    """Straight segments between nodes. Those of one way follow each other.

    Attributes:
        points: Each node's place, as `points_of` gives it.
        tail: The node at which each segment begins, in the direction in which its way is drawn; ``head`` ends it.
        forward_kph: The speed from tail to head on a clear road, or 0 if that is forbidden; ``backward_kph`` likewise.
        handicap_m: How much further off the segment seems to a station.
    """

    points: Floats
    tail: Int64s
    head: Int64s
    forward_kph: Floats
    backward_kph: Floats
    handicap_m: Floats

    def select(self, segments: NDArray[Any]) -> "Streets":
        """Some of the segments, on the same nodes."""
        return Streets(self.points, *(column[segments] for column in self[1:]))


def points_of(lat: Floats, lon: Floats) -> Floats:
    """Places as metres from the Earth's centre along three axes, which have no seam at any meridian."""
    north, east = np.radians(lat), np.radians(lon)
    ring = EARTH_RADIUS_M * np.cos(north)
    return np.column_stack([ring * np.cos(east), ring * np.sin(east), EARTH_RADIUS_M * np.sin(north)])


def read_streets(source: PathArg) -> Streets:
    """The network in a file, whose format is told from its content."""
    path = as_path(source)
    osmium = import_extra("osmium", extra="streets", purpose="Reading a map (--streets, streets=)")
    _log.info("Reading the streets of %s", path.name)
    try:
        nodes, ways, barriers = _scan(osmium, _opened(osmium, path))
    except InputError:
        raise
    except (RuntimeError, ValueError, TypeError, osmium.InvalidLocationError) as error:
        raise InputError(f"Cannot read {path} as a map ({error}). It may be cut short. {_CURE}") from error
    streets = _segments(nodes, ways, barriers)
    if not len(streets.tail):
        lacking = "the places of its streets' nodes" if len(ways) else "streets that a bus may use"
        raise InputError(f"{path} lacks {lacking}. Give an extract with the ways tagged highway, and their nodes.")
    return streets


def _opened(osmium: ModuleType, path: Path) -> Any:
    name, kind = str(path.absolute()), _format(path)  # osmium would fetch a name that begins like a web address
    if legible(name) == name:
        return osmium.io.File(name, kind)
    return osmium.io.FileBuffer(path.read_bytes(), kind)  # it opens only paths that are UTF-8


def _format(path: Path) -> str:
    if path.is_dir():
        raise InputError(f"{path} is a folder. {_CURE}")
    with reading(str(path)), path.open("rb") as file:
        start = file.read(64)
    if b"OSMHeader" in start[:16]:
        return "pbf"
    for magic, name in ((b"\x1f\x8b", "osm.gz"), (b"BZh", "osm.bz2"), (b"<", "osm")):
        if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(magic):
            return name
    packed = start.startswith((b"PK", b"\xfd7zXZ", b"7z", b"\x28\xb5\x2f\xfd"))
    raise InputError(f"{path} is {'an archive, to be unpacked first' if packed else 'not a map'}. {_CURE}")


def _scan(osmium: ModuleType, file: Any) -> tuple[Int64s, Floats, list[int]]:
    """A row of ``id, x, y`` for each node of each way; one of its node count and `Street` for each way; the barriers.

    Nodes and ways take a pass each, as Overpass may write the ways first.
    """
    places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    places.ignore_errors()  # a way that leaves the extract lacks some nodes
    marked = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(places)
    barriers = [node.id for node in marked.with_filter(osmium.filter.KeyFilter("barrier")) if blocks(node.tags)]
    rows, ways = array("q"), array("d")
    roads = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
    for way in roads.with_filter(places):
        if street := street_of(dict(way.tags)):
            ways.extend((len(way.nodes), *street))
            for node in way.nodes:
                place = node.location
                rows.extend((node.ref, place.x, place.y))
    nodes = np.array(rows, dtype=np.int64).reshape(-1, 3)
    # What was drawn in an editor, such as a planned bridge, has negative ids, for which osmium keeps no places.
    if len(drawn := np.flatnonzero(nodes[:, 0] < 0)):
        every = osmium.FileProcessor(file, osmium.osm.NODE)
        new = {node.id: (node.location.x, node.location.y) for node in every if node.id < 0}
        nodes[drawn, 1:] = [new.get(number, (x, y)) for number, x, y in nodes[drawn].tolist()]
    return nodes, np.array(ways).reshape(-1, 1 + len(Street._fields)), barriers


def _segments(nodes: Int64s, ways: Floats, barriers: list[int]) -> Streets:
    ids, lon, lat = nodes[:, 0], nodes[:, 1] / _PER_DEGREE, nodes[:, 2] / _PER_DEGREE
    way = np.repeat(np.arange(len(ways)), ways[:, 0].astype(np.int64))
    placed = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    first = np.flatnonzero((way[:-1] == way[1:]) & placed[:-1] & placed[1:] & (ids[:-1] != ids[1:]))
    ends = np.concatenate([first, first + 1])
    keys = ids[ends]
    # Each segment that meets a barrier gets a node of its own there, so that nothing passes through.
    barred = np.isin(keys, barriers)
    keys[barred] = ids.max(initial=0) + 1 + np.arange(barred.sum())
    _, example, node = np.unique(keys, return_index=True, return_inverse=True)
    points = points_of(lat[ends[example]], lon[ends[example]])
    return Streets(points, node[: len(first)], node[len(first) :], *ways[way[first], 1:].T)
