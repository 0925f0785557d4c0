"""Refusing a job that would not fit in memory, before any of it is allocated."""

import contextlib
import os
from functools import cache
from pathlib import Path

from prec.interfaces.errors import InputError

LIMIT = "PREC_MAX_MEMORY_GB"
_GB = 1e9


class TooLargeError(InputError):
    """The job would pass the memory limit."""


def reserve(numbers: float, purpose: str, way_out: str) -> None:
    """Raise `InputError` if this many double-precision numbers are past the limit."""
    needed, limit = 8 * numbers, _limit()
    if needed > limit:
        raise TooLargeError(
            f"{purpose} needs about {needed / _GB:.3g} GB of memory, and the limit is "
            f"{limit / _GB:.3g} GB. {way_out} The environment variable {LIMIT} sets the limit."
        )


def _limit() -> float:
    text = os.environ.get(LIMIT)
    if not text:
        return 0.8 * _installed()
    with contextlib.suppress(ValueError):
        if float(text) > 0:
            return float(text) * _GB
    raise InputError(f"{LIMIT} must be a positive number of gigabytes, not {text!r}.")


@cache
def _installed() -> float:
    """The machine's memory or the container's, whichever is less; 16 GB if neither is known."""
    found = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            found.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(found, default=16 * _GB)
