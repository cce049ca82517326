"""Each quick way to a number, against the slow one."""

import erfa
import numpy as np
import pytest
from support import KM, jd

from astropy_melpomene._mechanics import chebyshev, earth, timescales
from astropy_melpomene.encke import Series


def test_chebyshev_pieces_give_a_function_and_its_rate():
    pieces = chebyshev.fit(lambda t: np.sin(t)[:, None], 1.0, 11.0, 5, 13)
    t = np.linspace(1, 11, 301)
    value, rate = pieces.evaluate(t)
    assert value[:, 0] == pytest.approx(np.sin(t), abs=1e-12)
    assert rate[:, 0] == pytest.approx(np.cos(t), abs=1e-10)


@pytest.mark.parametrize("years", [(1850, 2101), (1700, 1705), (2099, 2103), (1550, 2650)], ids=str)
def test_the_earth_and_sun_are_erfas_by_every_route(years):
    dates = np.random.default_rng(2).uniform(*map(jd, years), 3000)
    dates[:2] = list(map(jd, years))
    from_sun, expected, _ = erfa.ufunc.epv00(dates, 0.0)
    found = earth.earth_and_sun(dates)(dates)
    assert erfa.pm(found.earth - expected["p"]).max() * KM < 0.25
    assert erfa.pm(found.earth - found.sun - from_sun["p"]).max() * KM < 0.25
    # 0.1 m/s is 0.07 mas of aberration.
    assert erfa.pm(found.earth_velocity - expected["v"]).max() * KM * 1000 / 86400 < 0.1


def test_a_series_is_the_sum_of_its_terms():
    random = np.random.default_rng(3)
    indices = random.integers([-5, -6, 0], [6, 1, 2], (40, 3))
    cos, sin = random.normal(size=(2, 40, 3))

    def direct(t):
        angle = np.outer(1 + 2 * t, indices[:, 0]) + np.outer(0.3 + 0.5 * t, indices[:, 1])
        factor = t[:, None] ** indices[:, 2]
        return factor * np.cos(angle) @ cos + factor * np.sin(angle) @ sin

    t = np.linspace(-3, 40, 50)
    value, rate = Series(indices, cos, sin).evaluate((1 + 2 * t, 0.3 + 0.5 * t), (2, 0.5), t)
    assert value == pytest.approx(direct(t), abs=1e-9)
    assert rate == pytest.approx((direct(t + 1e-6) - direct(t - 1e-6)) / 2e-6, abs=1e-4)


def test_delta_t_meets_the_values_that_its_polynomials_were_fitted_to():
    # Morrison and Stephenson (2004), in whole seconds.
    published = {1600: 120, 1700: 9, 1750: 13, 1800: 14, 1850: 7, 1900: -3, 1950: 29}
    found = timescales.delta_t(np.array([jd(year) for year in published]))
    assert found == pytest.approx(list(published.values()), abs=0.5)


def test_delta_t_has_no_step_where_its_polynomials_meet():
    assert np.abs(np.diff(timescales.delta_t(np.arange(jd(1550), jd(1961), 10.0)))).max() < 0.3


def test_tdb_is_erfas_to_a_tenth_of_a_millisecond():
    dates = np.linspace(jd(1550), jd(2650), 5000)
    expected = erfa.dtdb(dates, 0.0, 0.0, 0.0, 0.0, 0.0)
    assert timescales.tdb_minus_tt(dates) * 86400 == pytest.approx(expected, abs=1.2e-4)
