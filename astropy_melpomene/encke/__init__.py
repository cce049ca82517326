"""Encke's method: general perturbations of any asteroid, in the form of Schubert's book."""

from .._mechanics.kepler import Elements
from .._mechanics.series import Series
from .._mechanics.theory import Theory
from ._derivation import derive
from ._planets import Planet, planet

__all__ = ["Elements", "Planet", "Series", "Theory", "derive", "planet"]
