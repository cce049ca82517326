import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from support import EXAMPLE, arcsec, dms, jd

from astropy_melpomene import MelpomeneError, historical_time, worksheet
from astropy_melpomene._sources.choice import resolve

BOOK_SUN = (0.723955, -0.614699, -0.266747)
# The example as printed: the argument, and its entries for ξ₁, η₁ and ζ₁.
PRINTED = """
t 94.988 2608.5 264.9 502.0      I 234.816 1008.2 2527.7 95.0    II 329.805 491.3 -397.8 -50.1
III 79.439 -43.5 -988.5 -21.9    IV 204.62 753.4 -460.7 -8.8     V 174.44 497.6 -68.8 96.4
VI 34.60 375.1 318.2 -2.3        VII 64.79 -240.2 -232.2 -19.6   VIII 14.65 -334.7 109.8 -4.8
IX 139.83 -185.2 -217.4 -33.9    X 314.26 136.1 127.3 10.8       XI 94.99 -119.6 79.7 -12.0
XII 159.79 115.2 -37.1 1.8       XIII 144.23 73.6 -23.1 9.9      XIV 44.84 37.1 -27.5 -0.3
XV 254.9 5.1 29.8 0.3            XVI 249.5 -43.8 104.2 1.4       XVII 4.4 -101.9 -23.5 -1.7
XVIII 224.6 -27.2 -33.8 0.1      XIX 128.6 -30.1 12.7 1.9        XX 99.4 8.7 -25.8 0.3
XXI 154.5 -21.7 -12.3 -0.5       XXII 298.7 -24.2 -15.6 -3.6     XXIII 189.1 22.1 -2.0 1.0
XXIV 19.1 18.3 -3.5 0.7          XXV 184.7 19.1 -2.5 0.1         XXVI 63.9 21.2 -11.3 -0.3
XXVII 33.6 8.7 -3.9 2.2          XXVIII 284.1 -5.7 -17.0 1.2     XXIX 309.9 7.0 10.2 0.6
XXX 349.7 -7.9 0.9 0             XXXI 334.2 -6.9 2.0 -0.3        XXXII 3.5 4.6 -4.4 -0.4
XXXIII 214.9 -2.8 1.6 -0.2       XXXIV 54.6 1.5 2.6 0            XXXV 83.9 -0.6 -0.1 0
XXXVI 84.7 -0.1 -2.1 0           XXXVII 114.1 -0.2 9.5 1.0       XXXVIII 223.7 3.6 -2.7 -0.1
XXXIX 173 1.5 2.4 -1.5           XL 289 -0.9 1.5 0               XLI 359 -1.0 0.2 -0.2
XLII 109 1.9 0.3 0               XLIII 125 0.6 0.7 -0.4          XLIV 193 0.8 -0.5 0
XLV 318 0.6 1.5 0.1
"""


@pytest.fixture(scope="module")
def sheet():
    time = historical_time("1861 Feb 5 5:58:15", meridian="washington", day="astronomical")
    return worksheet(time, sun=BOOK_SUN)


def test_the_anomalies_and_radius(sheet):
    assert sheet.mean_anomaly.deg == pytest.approx(dms(94, 59, 17.67), abs=0.02 / 3600)
    assert sheet.years == pytest.approx(7.09982, abs=2e-5)
    assert sheet.auxiliary_anomaly.deg == pytest.approx(dms(119, 1, 0.8), abs=1 / 3600)
    assert sheet.true_anomaly.deg == pytest.approx(dms(118, 34, 50.7), abs=1 / 3600)
    assert np.log10(sheet.radius.value) == pytest.approx(0.387580, abs=2e-6)


def test_every_argument_and_entry(sheet):
    rows = np.reshape(PRINTED.split(), (-1, 5))
    assert list(sheet.entries["argument"]) == list(rows[:, 0])
    for (_, angle, *entries), found in zip(rows, sheet.entries, strict=True):
        last_digit = 10.0 ** -len(angle.partition(".")[2])
        assert found["angle"].value == pytest.approx(float(angle), abs=2.01 * last_digit)
        assert list(found)[2:] == pytest.approx(list(map(float, entries)), abs=1.5)


def test_the_coordinates_and_the_place(sheet):
    assert sheet.position.value == pytest.approx([-1.694031, 1.656815, 0.586568], abs=1.2e-5)
    # His ζ is 7 short, by a slip in adding.
    assert sheet.perturbations.value * 1e6 == pytest.approx([4603.1, 2192.3, 732.2], abs=8)
    assert sheet.ra.deg == pytest.approx(dms(132, 45, 13.3), abs=1.5 / 3600)
    assert sheet.dec.deg == pytest.approx(dms(12, 42, 5.8), abs=1.5 / 3600)
    assert np.log10(sheet.delta.value) == pytest.approx(0.163727, abs=2e-6)


def test_the_reduction_to_the_apparent_equinox(sheet):
    assert (sheet.ra_apparent - sheet.ra).arcsec == pytest.approx(35.5 - 13.3, abs=0.4)
    assert (sheet.dec_apparent - sheet.dec).arcsec == pytest.approx(-3.42, abs=0.2)


def test_our_own_sun_is_on_the_planets_equinox():
    sheet = worksheet(EXAMPLE)
    # With DE440's Sun on the mean equinox of 1861.0.
    assert sheet.ra.deg == pytest.approx(dms(132, 45, 28.6), abs=0.5 / 3600)
    assert sheet.dec.deg == pytest.approx(dms(12, 42, 3.8), abs=0.5 / 3600)


def test_any_date_agrees_with_the_series_leap_years_and_1900_included():
    edges = [jd(year) + day for year in (1856, 1861, 1900) for day in (0.6, 0.8, 59.6, 59.8, 60.8)]
    for date in [*edges, *np.random.default_rng(4).uniform(jd(1852) + 1, jd(1901), 25)]:
        sheet = worksheet(Time(date, format="jd", scale="tt"))
        expected = erfa.pmat06(jd(sheet.year), 0) @ resolve("series").state(date)[0]
        # The tables leave the series by 0.9″, and his precession the IAU's by 1.3″.
        assert arcsec((sheet.position + sheet.perturbations).value, expected) < 2.2, date


def test_the_page(sheet):
    lines = [" ".join(line.split()) for line in str(sheet).splitlines()]
    assert lines[0] == "1861 Feb 5, 5h 58m 15.0s Washington mean time (astronomical day)"
    assert "1861 84°42′59.56″ +7.00068" in lines
    assert "X, Y, Z +0.723955 -0.614699 -0.266747" in lines
    assert "Geometric place, mean equinox of 1861.0" in lines


@pytest.mark.parametrize("sun", [(1, 2), (0, 0, 0), "sun", [1, 0, 0] * u.deg, (1.5e8, 0, 0)])
def test_a_sun_that_is_none(sun):
    with pytest.raises(MelpomeneError, match="three numbers, in au"):
        worksheet(EXAMPLE, sun=sun)


def test_one_time_only():
    with pytest.raises(MelpomeneError, match="single time, not 2"):
        worksheet([EXAMPLE, EXAMPLE])
