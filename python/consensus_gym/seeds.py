"""Turns Gymnasium's seeds, which are any whole numbers from 0 up, into the simulator's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from .errors import InputError

MAX_SEED = 2**53 - 1


def draw_seed(rng: np.random.Generator) -> int:
    """Below the seeds that are kept for tuning and evaluation."""
    return int(rng.integers(2**50))


def episode_seed(seed: int | None, rng: np.random.Generator) -> int:
    """The simulator's seed for `reset(seed=seed)`, which has seeded `rng` unless it is None.

    A seed that is too large plays what its generator would without one. So `np_random_seed`, which
    has 128 bits, replays a first episode that had no seed.
    """
    return draw_seed(rng) if seed is None or seed > MAX_SEED else seed


def python_int(seed: Any) -> Any:
    """Gymnasium refuses NumPy's integers, and the server refuses a bool."""
    return int(seed) if isinstance(seed, np.integer | bool) else seed


class SubEnvSeeds:
    """A generator for each sub-env, which gives it the episodes that a single environment would play."""

    def __init__(self, count: int) -> None:
        self._seeds: list[int | None] = [None] * count
        self._rngs: dict[int, np.random.Generator] = {}

    def start_from(self, seed: int) -> None:
        """Records that sub-env i was seeded with seed + i."""
        self._seeds, self._rngs = [seed + row for row in range(len(self._seeds))], {}

    def take(self, given: Sequence[int | None], mask: Sequence[bool]) -> list[int]:
        """The simulator's seeds for a reset. Sub-envs outside the mask get 0, and keep their generators."""
        if len(given) != len(self._seeds):
            message = f"Invalid seed: expected one number or a list of {len(self._seeds)}, got {len(given)}."
            raise InputError(message, "bad_request")
        seeds = [python_int(seed) for seed in given]
        for seed in seeds:
            if seed is not None and not (isinstance(seed, int) and seed >= 0):
                raise InputError(
                    f"Invalid seed: expected a whole number from 0 up, got {seed!r}.", "bad_request"
                )
        for row, seed in enumerate(seeds):
            if mask[row] and (seed is not None or row not in self._rngs):
                self._rngs[row], self._seeds[row] = seeding.np_random(
                    self._seeds[row] if seed is None else seed
                )
        return [episode_seed(seed, self._rngs[row]) if mask[row] else 0 for row, seed in enumerate(seeds)]

    @property
    def seeds(self) -> tuple[int | None, ...]:
        """What each generator was seeded with."""
        return tuple(self._seeds)
