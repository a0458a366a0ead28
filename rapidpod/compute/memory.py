"""How much main memory this process can still take. psutil is slow to load, and Linux seldom needs it."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from rapidpod.support.errors import SetupError

_ALWAYS_FITS = 2**26


def require_room(needed: float, what: str) -> None:
    """Refuse work that needs more bytes than are free. The system would kill it later, without a word."""
    if needed > _ALWAYS_FITS and needed > (free := free_host_bytes()):
        import psutil

        held = psutil.Process().memory_info().rss
        raise SetupError(
            f"{what} needs about {(held + needed) / 1e9:,.1f} GB of memory, and {(held + free) / 1e9:,.1f} GB can be "
            "had here. Use a larger machine or job, or plan fewer lines (--lines) or sites."
        )


def free_host_bytes(root: Path = Path("/")) -> int:
    """The machine's free memory, or less under the limit of a container or a batch job, which kills without warning."""
    return max(0, min([_machine_room(root), *_cgroup_room(root), *_address_room()]))


def _machine_room(root: Path) -> int:
    with suppress(OSError, KeyError, ValueError):
        lines = (root / "proc/meminfo").read_text().splitlines()
        kib = {name: size for name, size, *_ in map(str.split, lines)}
        if 0 < int(kib["MemAvailable:"]) <= int(kib["MemTotal:"]):  # some containers say otherwise
            return 1024 * int(kib["MemAvailable:"])
    import psutil

    return int(psutil.virtual_memory().available)


def _address_room() -> Iterator[int]:
    """The room left under ``ulimit -v``, which some schedulers set."""
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            import psutil

            yield limit - psutil.Process().memory_info().vms


def _cgroup_room(root: Path) -> Iterator[int]:
    """The room left in each Linux control group that holds this process. A limit may be set on any ancestor."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        if not controllers:  # version 2
            mount, limit, usage, prefix = "", "memory.max", "memory.current", ""
        elif "memory" in controllers.split(","):
            mount, limit, usage, prefix = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / mount / level for level in (group, *group.parents)):
            with suppress(OSError, ValueError):  # a level that a container hides, or one whose limit is "max"
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stats = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                # Cached files count as used, but give way.
                yield room + sum(int(stats.get(prefix + kind, 0)) for kind in ("active_file", "inactive_file"))
