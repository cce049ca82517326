"""The IERS table that came with astropy, however old it is."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from astropy.utils import iers

from .._base.source import FloatArray


class _AgelessTable(iers.IERS_A):
    """Holds its first and last values beyond its ends, where astropy's would download or raise."""

    def ut1_utc(self, jd1: Any, jd2: Any = 0.0, return_status: bool = False) -> Any:
        found = super().ut1_utc(jd1, jd2, return_status=True)
        return found if return_status else found[0]


@cache
def _table() -> _AgelessTable:
    return _AgelessTable.read(iers.IERS_A_FILE)


def bundled_table_in_force() -> AbstractContextManager[Any]:
    """Let one conversion from UT1 use that table, unless its `Time` has its own UT1 − UTC."""
    return iers.earth_orientation_table.set(_table())


def measured_orientation(jd_utc: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return UT1 − UTC in days and the pole's x and y in radians; zeros beyond the table."""
    offset, status = _table().ut1_utc(jd_utc, return_status=True)
    x, y, _ = _table().pm_xy(jd_utc, return_status=True)
    known = status >= 0
    return (
        np.where(known, offset.to_value("day"), 0.0),
        np.where(known, x.to_value("rad"), 0.0),
        np.where(known, y.to_value("rad"), 0.0),
    )
