"""Push-relabel on a GPU: cuGraph's CSR, and the kernels of push_relabel.cu, which CuPy compiles on first use."""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from rapidpod.compute.device import GPU, Array, Frame
from rapidpod.compute.rapids import import_rapids
from rapidpod.graph.push_relabel import Csr

# At the peak, by cuGraph's source: our edge list (8), up to two copies in cuDF (16), cuGraph's own graph (4), the first
# CSR (4), and for the second a copy and the space to sort it (16). The rest is a margin.
BYTES_PER_LINK = 56

_THREADS_PER_BLOCK = 256
_LANES = {"reach": 32, "choose": 32}  # these scan links, with a warp to each vertex


def adjacency(before: Array, after: Array, count: int) -> tuple[Csr, Csr]:
    """The links by releaser and by requester. There must be at least one, as cuGraph invents one otherwise.

    Both sides share the ids from 0 to ``count``, so each CSR is as long as one side.
    """
    graph = import_rapids("cugraph").Graph(directed=True)
    edges = GPU.table({"source": before, "target": after})
    # cuGraph reads the edges on a stream of its own, which need not wait for the one that wrote them.
    GPU.xp.cuda.runtime.deviceSynchronize()
    graph.from_cudf_edgelist(edges, source="source", destination="target", renumber=False)
    return _padded(graph.view_adj_list(), count), _padded(graph.view_transposed_adj_list(), count)


def _padded(view: tuple[Frame, Frame, None], count: int) -> Csr:
    """cuGraph's offsets stop at the highest id that has a link."""
    offsets, indices, _ = view
    padded = GPU.xp.full(count + 1, len(indices), dtype=np.int32)
    padded[: len(offsets)] = offsets.values
    return Csr(padded, indices.values)


def launch(name: str, count: int, *arguments: int | Array) -> None:
    """Queue one kernel, without waiting for it."""
    lanes = _LANES.get(name, 1)
    items = _THREADS_PER_BLOCK // lanes
    # CuPy would pass a Python int as 64 bits.
    typed = tuple(np.int32(value) if isinstance(value, int) else value for value in (count, *arguments))
    _kernel(name)((-(-count // items),), (lanes, items), typed)


@cache
def _kernel(name: str) -> Any:
    source = files("rapidpod.graph").joinpath("push_relabel.cu").read_text(encoding="ascii")
    return GPU.xp.RawModule(code=source).get_function(name)
