"""How much memory this process may have."""

import ctypes
import math
import os
import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath

from overstory.errors import InputError

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def machine_memory() -> float:
    """Return the least of the bytes that the machine has, and that a container or ulimit allows."""
    if sys.platform == "win32":
        return _windows_memory()
    if "SC_PHYS_PAGES" not in getattr(os, "sysconf_names", ()):
        return math.inf
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for file in _limit_files():
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limit for limit in limits if limit > 0)


class _MemoryStatus(ctypes.Structure):
    """Windows's MEMORYSTATUSEX. Its first size in bytes is that of the physical memory."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("sizes", ctypes.c_uint64 * 7),
    )


def _windows_memory() -> float:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    kernel = ctypes.windll.kernel32  # type: ignore[attr-defined]
    return status.sizes[0] if kernel.GlobalMemoryStatusEx(ctypes.pointer(status)) else math.inf


def _limit_files() -> set[Path]:
    """Return the files, of cgroups v1 or v2, that may limit our control group or one above it."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups |= {PurePosixPath(group), *PurePosixPath(group).parents}
    forms = ("./{}/memory.max", "memory/{}/memory.limit_in_bytes")
    return {_GROUPS / form.format(group) for group in groups for form in forms}


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Refuse, before it starts, work that needs more memory than the machine has."""
    if n_bytes > 1e8 and n_bytes > (total := machine_memory()):
        raise InputError(
            f"{what} needs about {n_bytes / 1e9:,.0f} GB of memory, and this machine has "
            f"{total / 1e9:,.0f} GB. {advice}"
        )
