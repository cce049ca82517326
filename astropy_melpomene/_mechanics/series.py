"""Trigonometric series in two mean anomalies, with terms in t."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._base.source import FloatArray, State


@dataclass(frozen=True, eq=False)
class Series:
    """A sum of terms tᵖ (c cos A + s sin A), where A = i M + i′ M′.

    As in the book, i′ is zero or negative, and t is in Julian years.

    Parameters
    ----------
    indices
        i, i′ and p of each term, shape ``(terms, 3)``.
    cos, sin
        c and s, shape ``(terms, components)``.
    """

    indices: NDArray[np.int64]
    cos: FloatArray
    sin: FloatArray

    @classmethod
    def from_rows(cls, rows: FloatArray) -> Self:
        """Build from rows of i, i′, p and then c and s of each component in turn."""
        return cls(rows[:, :3].astype(np.int64), rows[:, 3::2], rows[:, 4::2])

    def __len__(self) -> int:
        return len(self.indices)

    def __repr__(self) -> str:
        return f"<Series of {len(self)} terms>"

    def term(self, i: int, i_prime: int, *, power: int = 0) -> FloatArray:
        """Return c and s of each component in turn, like a row of the book; zeros if absent."""
        found = (self.indices == (i, i_prime, power)).all(axis=1)
        return np.stack([self.cos[found].sum(0), self.sin[found].sum(0)], axis=-1).ravel()

    def select(self, keep: NDArray[np.bool_]) -> Self:
        """Return the terms that a boolean array picks."""
        return type(self)(self.indices[keep], self.cos[keep], self.sin[keep])

    @cached_property
    def _grid(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.complex128]]:
        """The distinct i and i′, and c − is on their grid: ``(i, i′, p, components)``."""
        i, rows = np.unique(self.indices[:, 0], return_inverse=True)
        i_prime, columns = np.unique(self.indices[:, 1], return_inverse=True)
        grid = np.zeros((i.size, i_prime.size, 2, self.cos.shape[1]), dtype=complex)
        np.add.at(grid, (rows, columns, self.indices[:, 2]), self.cos - 1j * self.sin)
        return i, i_prime, grid

    def evaluate(
        self,
        anomalies: tuple[FloatArray, FloatArray],
        motions: tuple[float, float],
        years: FloatArray,
    ) -> State:
        """Return the sum and its yearly rate, each ``(n, components)``.

        `anomalies` are M and M′ in radians; `motions` are their rates in radians a year.
        """
        if not len(self):
            zeros = np.zeros((years.size, self.cos.shape[1]))
            return zeros, zeros
        i, i_prime, grid = self._grid
        frequency = (i[:, None] * motions[0] + i_prime * motions[1])[..., None, None]
        both = np.stack([grid, 1j * frequency * grid], axis=2)
        # exp(iA) factorises, so two matrix products replace a sine and cosine for each term.
        own = np.exp(1j * np.outer(anomalies[0] % (2 * np.pi), i))
        planet = np.exp(1j * np.outer(anomalies[1] % (2 * np.pi), i_prime))
        by_planet = (own @ both.reshape(i.size, -1)).reshape(years.size, i_prime.size, -1)
        sums = (planet[:, None, :] @ by_planet).real.reshape(years.size, 2, 2, -1)
        value, rate = np.moveaxis(sums[:, :, 0] + years[:, None, None] * sums[:, :, 1], 1, 0)
        return value, rate + sums[:, 0, 1]
