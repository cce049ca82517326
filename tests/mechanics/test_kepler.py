import numpy as np
import pytest
from astropy import units as u
from support import SUN_GM, integrated

from astropy_melpomene import MelpomeneError
from astropy_melpomene._mechanics.kepler import eccentric_anomaly
from astropy_melpomene.encke import Elements

# The state in the header of JPL#140, which gives its elements too.
EPOCH = 2458045.5
POSITION = (-2.198548051314184, 1.193453845185238, 0.5086542244402050)
VELOCITY = (-6.639270912370805e-03, -7.546594470260278e-03, -1.368495079321461e-03)


@pytest.mark.parametrize("eccentricity", [0, 0.2, 0.9, 0.999])
def test_keplers_equation(eccentricity):
    anomaly = np.random.default_rng(1).uniform(0, 2 * np.pi, 1000)
    mean = anomaly - eccentricity * np.sin(anomaly)
    assert eccentric_anomaly(mean, eccentricity) == pytest.approx(anomaly, abs=1e-10)


def test_elements_of_a_state_are_jpls():
    found = Elements.from_state(EPOCH, POSITION, VELOCITY)
    assert found.eccentricity == pytest.approx(0.2187988585, abs=1e-9)
    assert found.semi_major_axis_au == pytest.approx(1.792941587 / (1 - 0.2187988585), abs=1e-8)
    assert found.inclination_deg == pytest.approx(10.13348934, abs=1e-7)
    assert found.node_deg == pytest.approx(150.46694681, abs=1e-7)
    assert found.perihelion_deg == pytest.approx(150.46694681 + 227.82307487 - 360, abs=1e-7)


def test_the_ellipse_is_the_motion_under_the_sun():
    dates = EPOCH + np.linspace(0, 1500, 20)
    expected = integrated(
        lambda _, x: -SUN_GM * x / np.linalg.norm(x) ** 3, EPOCH, POSITION + VELOCITY, dates
    )
    found = Elements.from_state(EPOCH, POSITION, VELOCITY).state(dates)
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eccentricity": 1.2}, "no ellipse"),
        ({"node_deg": np.nan}, "node_deg must be a plain, finite"),
        ({"node_deg": 1 * u.rad}, "node_deg must be a plain, finite"),
        ({"daily_motion_deg": 0.0}, "daily_motion_deg must be positive"),
    ],
)
def test_impossible_elements(change, message):
    good = vars(Elements.from_state(EPOCH, POSITION, VELOCITY))
    with pytest.raises(MelpomeneError, match=message):
        Elements(**good | change)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (([1, 0, 0], [0, 0.1, 0]), "not bound"),
        (([1, 0, 0] * u.au, [0, 20, 0] * (u.km / u.s)), "three plain numbers"),
        (([[1, 0, 0]], [[0, 0.01, 0]]), "three plain numbers"),
    ],
)
def test_impossible_states(state, message):
    with pytest.raises(MelpomeneError, match=message):
        Elements.from_state(EPOCH, *state)
