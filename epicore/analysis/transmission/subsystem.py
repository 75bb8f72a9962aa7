"""A model's infected subsystem: when an infection is passed on, and when it shows in an observed series."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from epicore.arrays import Floats

_LEFT_OUT = 1e-5  # the share of a distribution that lies beyond its last weight
_MOST_WEIGHTS = 1500


@dataclass(frozen=True, eq=False)
class InfectedSubsystem:
    """The infected compartments and those on the way to the output, linearised with nearly nobody infected.

    Every array has a leading axis of draws of the parameters.
    """

    keys: list[str]
    entry: Floats  # what one new infection adds to each compartment
    moves: Floats  # the Jacobian of every flow but infection
    infectivity: Floats
    visibility: Floats  # the output's slope in each compartment
    direct: Floats  # the output for each new infection itself, where it counts the infection flow

    @property
    def best(self) -> "InfectedSubsystem":
        """The first draw alone."""
        arrays = (self.entry, self.moves, self.infectivity, self.visibility, self.direct)
        return InfectedSubsystem(self.keys, *(each[:1] for each in arrays))

    @cached_property
    def stays(self) -> Floats:
        """The days that one infection spends in each compartment."""
        return self._after(self.entry)

    @property
    def generation_time(self) -> Floats:
        return _dot(self.infectivity, self._after(self.stays)) / _dot(self.infectivity, self.stays)

    @property
    def gain(self) -> Floats:
        """What one infection adds to the output in all: a share for a count, and days for a level."""
        return self.direct + _dot(self.visibility, self.stays)

    @property
    def delay(self) -> Floats:
        """The mean days from infection to being counted."""
        return _dot(self.visibility, self._after(self.stays)) / self.gain

    def reproduction_number(self, growth: Floats) -> Floats:
        """The R of this steady growth rate a day (Wallinga and Lipsitch, 2007); near 0 for too fast a fall."""
        state = self.state(np.maximum(growth, 0.999 * self.fastest_fall))
        return _dot(self.infectivity, self.stays) / _dot(self.infectivity, state)

    @cached_property
    def fastest_fall(self) -> Floats:
        """The growth rate with no transmission at all, of those who can still transmit."""
        onward = np.einsum("di,dij->dj", self.infectivity, self._days)
        carriers = np.flatnonzero(onward[0] > 1e-9 * onward[0].max())
        return np.linalg.eigvals(self.moves[:, carriers][:, :, carriers]).real.max(axis=-1)

    def state(self, growth: Floats) -> Floats:
        """The people in each compartment for one infection a day, after a long time of growth at this rate."""
        slowed = growth[:, None, None] * np.eye(len(self.keys)) - self.moves
        return np.linalg.solve(slowed, self.entry[..., None])[..., 0].astype(float)

    def weights(self, step: float) -> tuple[Floats, Floats]:
        """The generation interval and the delay to being counted, each as draws × the chances of 0, 1, 2… steps.

        They are exact for a rate of infection that is linear between the points of a grid with this step.
        """
        return self._remembered_weights(step)

    @cached_property
    def _remembered_weights(self) -> Callable[[float], tuple[Floats, Floats]]:
        """The regions of one file ask for the same few steps again and again."""
        return lru_cache(maxsize=24)(self._weights)

    def _weights(self, step: float) -> tuple[Floats, Floats]:
        draws, size = self.entry.shape
        augmented = np.zeros((draws, size + 2, size + 2))
        augmented[:, :size, :size], augmented[:, :size, size] = step * self.moves, step * self.entry
        augmented[:, size, size + 1] = 1
        solved = linalg.expm(augmented)
        advance, whole, rising = solved[:, :size, :size], solved[:, :size, size], solved[:, :size, size + 1]
        states = [rising, whole - rising + np.einsum("dij,dj->di", advance, rising)]
        longest = float(np.max(np.maximum(self.generation_time, self.delay)))
        for _ in range(min(math.ceil(14 * longest / step), _MOST_WEIGHTS)):
            states.append(np.einsum("dij,dj->di", advance, states[-1]))
        passed_on, counted = (np.einsum("adi,di->da", states, each) for each in (self.infectivity, self.visibility))
        counted[:, 0] += self.direct
        return _chances(passed_on), _chances(counted)

    @cached_property
    def _days(self) -> Floats:
        # A compartment that nobody leaves would make the matrix singular.
        return np.linalg.inv(1e-9 * np.eye(len(self.keys)) - self.moves).astype(float)

    def _after(self, people: Floats) -> Floats:
        return np.einsum("dij,dj->di", self._days, people)


def _dot(left: Floats, right: Floats) -> Floats:
    return (left * right).sum(axis=-1)


def _chances(weights: Floats) -> Floats:
    """Each row as shares of its sum, without its far tail."""
    weights = np.maximum(weights, 0)
    running = np.cumsum(weights, axis=1)
    is_kept = running - weights < (1 - _LEFT_OUT) * running[:, -1:]
    kept = (weights * is_kept)[:, : is_kept.sum(axis=1).max()]
    return kept / kept.sum(axis=1, keepdims=True)
