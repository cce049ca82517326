"""Local times of the old observatories."""

import datetime
from typing import Any

import erfa
import numpy as np
from astropy import units as u
from astropy.coordinates import Angle, EarthLocation
from astropy.time import Time

from .._base.errors import MelpomeneError, choose
from .._base.source import FloatArray, calendar_date
from .._mechanics.timescales import delta_t
from .dates import Reading, read_date
from .instants import from_universal_time

#: Seconds of time east of Greenwich. They differ by the 6h 1m 45s of the book's example, to 1 s.
MERIDIANS = {"greenwich": 0, "washington": -(5 * 3600 + 8 * 60 + 11), "berlin": 53 * 60 + 35}
DAYS = ("astronomical", "civil")
CLOCKS = ("mean", "sidereal")
_SIDEREAL_RATE = 1.00273790935


def longitude_in_days(meridian: Any) -> FloatArray:
    """Return how far local time is ahead of Greenwich's, between −½ and ½ day."""
    if isinstance(meridian, str) and meridian.strip().lower() in MERIDIANS:
        return np.asarray(MERIDIANS[meridian.strip().lower()] / erfa.DAYSEC)
    try:
        angle = meridian.lon if isinstance(meridian, EarthLocation) else Angle(meridian)
        turns = np.asarray(angle.to_value(u.deg)) / 360
        if not np.all(np.abs(turns) <= 1):
            raise ValueError(meridian)
    except (ValueError, TypeError, u.UnitsError) as error:
        raise MelpomeneError(
            f"unknown meridian {meridian!r}; use {', '.join(map(repr, MERIDIANS))}, an east "
            "longitude with its unit (such as '-77.05d' or '-5h08m11s') or an EarthLocation"
        ) from error
    return turns - np.round(turns)


def _from_sidereal(midnight: FloatArray, day_begins: FloatArray, hours: FloatArray) -> FloatArray:
    """Return the UT, within the day, of a Greenwich apparent sidereal time (`hours`, in days)."""

    def sidereal(fraction: FloatArray) -> FloatArray:
        tt = fraction + delta_t(midnight + fraction) / erfa.DAYSEC
        return erfa.gst06a(midnight, fraction, midnight, tt) / (2 * np.pi)

    elapsed = (hours - sidereal(day_begins)) % 1 / _SIDEREAL_RATE
    twice = elapsed + 1 / _SIDEREAL_RATE < 1
    if np.any(twice):
        date = calendar_date(np.broadcast_to(midnight, twice.shape)[twice].flat[0])
        raise MelpomeneError(
            f"that sidereal time is ambiguous: it comes twice on {date}, in the day's first and "
            "last four minutes; give the date by the other kind of day"
        )
    fraction = day_begins + elapsed
    return fraction + ((hours - sidereal(fraction) + 0.5) % 1 - 0.5) / _SIDEREAL_RATE


def universal_time(
    readings: list[Reading], shape: tuple[int, ...], meridian: Any, day: str, clock: str
) -> tuple[FloatArray, FloatArray]:
    """Return the two-part Julian dates in UT of local readings."""
    from_noon = choose("day", day, DAYS) == "astronomical"
    sidereal = choose("clock", clock, CLOCKS) == "sidereal"
    longitude = longitude_in_days(meridian)
    if any(each.zone is not None for each in readings) and (
        from_noon or sidereal or longitude.any()
    ):
        raise MelpomeneError(
            "a time that names its zone (Z, UT, +01:00) is civil time at Greenwich; "
            "drop the zone to read it as local, astronomical or sidereal time"
        )
    midnight = np.reshape([each.midnight for each in readings], shape)
    fraction = np.reshape([each.fraction - (each.zone or 0) for each in readings], shape)
    try:
        midnight, fraction, longitude = np.broadcast_arrays(midnight, fraction, longitude)
    except ValueError as error:
        raise MelpomeneError(
            f"dates of shape {shape} do not match meridians of shape {longitude.shape}"
        ) from error
    day_begins = 0.5 * from_noon - longitude
    if sidereal:
        return midnight, _from_sidereal(midnight, day_begins, fraction - longitude)
    return midnight, day_begins + fraction


def historical_time(
    date: Any, *, meridian: Any = "greenwich", day: str, clock: str = "mean"
) -> Time:
    """Read local time, as the almanacs and logbooks kept it.

    Parameters
    ----------
    date : str, datetime, or an array of them
        Such as ``"1861 Feb 5 5:58:15"``, ``"1852 July 1.0"``, ``"1854 Jan 0"`` or ISO 8601,
        in the Gregorian calendar.
    meridian : str, Quantity or EarthLocation
        ``"washington"``, ``"berlin"``, ``"greenwich"``, or a longitude counted east.
    day : {"astronomical", "civil"}
        The astronomical day begins at the noon of the civil day that has its number.
        There is no default, because a wrong guess costs twelve hours.
    clock : {"mean", "sidereal"}
        Local mean solar time, or local apparent sidereal time on that day.

    Returns
    -------
    Time
        In TT, with ``delta_ut1_utc`` set so that ``.ut1`` is the observer's UT. Before 1960
        ΔT is that of Espenak and Meeus (2006); from then on UT is taken as UTC.
    """
    if isinstance(date, Time):
        raise MelpomeneError("a Time is an instant already; historical_time reads written dates")
    dates = np.asarray(date, dtype=object)
    readings = []
    for each in dates.flat:
        if not isinstance(each, str | datetime.date):
            raise MelpomeneError(f"{each!r} is not a date; write it like '1861 Feb 5 5:58:15'")
        readings.append(read_date(str(each)))
    return from_universal_time(*universal_time(readings, dates.shape, meridian, day, clock))
