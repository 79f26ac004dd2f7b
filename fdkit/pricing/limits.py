"""The largest solves that are attempted. They are checked before anything is allocated."""

import math
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

MOST_NODES_PER_AXIS = 4_000_000
MOST_NODES = 140_000_000
MOST_STEPS = 10_000_000
MOST_NODE_STEPS = 10**13
# A ladder stops sooner, since nobody asked for a grid that large.
MOST_LADDER_NODES = 20_000_000
BYTES_PER_NODE = 12 * 8
# Node-steps below which no limit can be reached.
SURELY_WITHIN = 1_000_000


@cache
def _memory() -> float:
    """The bytes that this process may use: the machine's, or its container's."""
    sizes = [math.inf]
    if "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    limit = Path("/sys/fs/cgroup/memory.max")
    if os.access(limit, os.R_OK) and (text := limit.read_text().strip()).isdigit():
        sizes.append(int(text))
    return min(sizes)


def excess(shape: Sequence[int], steps: int) -> str:
    """Why a solve is too large, or nothing if it is not."""
    nodes = math.prod(shape)
    if nodes > MOST_NODES or max(shape) > MOST_NODES_PER_AXIS:
        return f"nodes: {' × '.join(map(str, shape))} is more than the limit of {MOST_NODES:,} in all"
    if nodes * BYTES_PER_NODE > 0.8 * _memory():
        return f"nodes: this grid needs {nodes * BYTES_PER_NODE / 1e9:.1f} GB of memory, of {_memory() / 1e9:.1f} GB"
    if steps > MOST_STEPS or nodes * steps > MOST_NODE_STEPS:
        return f"steps: {steps:,} steps on {nodes:,} nodes is more than the limit of {MOST_NODE_STEPS:.0e} node-steps"
    return ""
