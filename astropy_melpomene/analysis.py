"""Part I of the book made to run: its checks, its orbit correction and its error budget."""

from ._validation.budget import error_budget
from ._validation.fitting import OrbitFit, book_correction, equations_of_condition, fit_orbit
from ._validation.part_one import secular_variations, stages

__all__ = [
    "OrbitFit",
    "book_correction",
    "equations_of_condition",
    "error_budget",
    "fit_orbit",
    "secular_variations",
    "stages",
]
