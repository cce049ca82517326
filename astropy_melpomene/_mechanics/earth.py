"""The Earth and the Sun from erfa, as astropy's built-in ephemeris has them."""

from collections.abc import Callable
from typing import NamedTuple

import erfa
import numpy as np

from .._base.source import FloatArray, blocks
from .chebyshev import grid_if_dense, interpolate

# Hermite's rule on six nodes follows the Earth's monthly wobble to 0.2 km at this step.
_STEP_DAYS, _NODES = 4.0, 6


class EarthAndSun(NamedTuple):
    """Barycentric states, in au and au/day, each ``(n, 3)``."""

    earth: FloatArray
    earth_velocity: FloatArray
    sun: FloatArray
    sun_velocity: FloatArray


def _exact(jd_tdb: FloatArray) -> EarthAndSun:
    # The ufunc keeps quiet outside 1900–2100, where the theory is still good to 200 km.
    from_sun, earth, _ = erfa.ufunc.epv00(jd_tdb, 0.0)
    return EarthAndSun(
        earth["p"], earth["v"], earth["p"] - from_sun["p"], earth["v"] - from_sun["v"]
    )


def earth_and_sun(jd_tdb: FloatArray) -> Callable[[FloatArray], EarthAndSun]:
    """Return the cheapest function that gives the states between the first and last date."""
    grid = grid_if_dense(jd_tdb, _STEP_DAYS, _NODES)
    if grid is None:
        return _exact
    exact = _exact(grid)
    pieces = interpolate(
        grid[0],
        _STEP_DAYS,
        np.hstack([exact.earth, exact.sun]),
        np.hstack([exact.earth_velocity, exact.sun_velocity]),
        nodes=_NODES,
    )

    def interpolated(jd: FloatArray) -> EarthAndSun:
        position, velocity = pieces.evaluate(jd)
        return EarthAndSun(position[:, :3], velocity[:, :3], position[:, 3:], velocity[:, 3:])

    return interpolated


def heliocentric_earth(jd_tdb: FloatArray) -> FloatArray:
    """Return the Earth's position from the Sun, in au on ICRS axes, ``(n, 3)``."""
    states, position = earth_and_sun(jd_tdb), np.empty((jd_tdb.size, 3))
    for block in blocks(jd_tdb.size):
        found = states(jd_tdb[block])
        position[block] = found.earth - found.sun
    return position


def sky_separation(one: FloatArray, other: FloatArray, earth: FloatArray) -> FloatArray:
    """Return the arcseconds between two heliocentric positions, as the Earth sees them."""
    return erfa.sepp(one - earth, other - earth) / erfa.DAS2R
