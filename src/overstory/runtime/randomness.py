"""Random numbers inside compiled loops, from a state that the loop carries in a variable."""

import numpy as np

from overstory.runtime.parallel import inlined


@inlined
def advance(state: np.uint64) -> np.uint64:
    """Return the next state of Knuth's linear congruential generator. Use its high bits alone."""
    return state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@inlined
def below(state: np.uint64, limit: int) -> np.int64:
    """Return a whole number from 0 to `limit` - 1, for a limit under 2^32."""
    return np.int64(((state >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))
