"""Calendar dates as almanacs print them and people type them."""

import datetime
import re
from typing import NamedTuple

from .._base.errors import MelpomeneError
from .._mechanics.timescales import FIRST_YEAR

MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_MONTH_NUMBERS = {
    name[:letters].lower(): number
    for number, name in enumerate(MONTHS, 1)
    for letters in range(3, 10)
}
_JD_OF_ORDINAL_ZERO = 1721424.5

_YEAR = r"(?P<year>\d{3,4})"
_NAME = r"(?P<month>[a-z]{3,9})\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_DECIMAL_DAY = _DAY + r"(?P<part>[.,]\d+|\.)?d?"
_GAP = r"[-/,\s]+"
_CLOCK = (
    r"(?:(?:t|[,\s]+)(?P<hour>\d{1,2})"
    r"(?:(?::|h\s*|\s+)(?P<minute>\d{1,2})"
    r"(?:(?::|m\s*|\s+)(?P<second>\d{1,2}))?)?(?P<tail>[.,]\d*)?(?P<mark>[hms])?"
    r"\s*(?P<half>[ap]\.?m\.?)?)?"
    r"\s*(?P<zone>z|utc?|gmt|(?:utc?|gmt)?[+-]\d\d:?(?:\d\d)?)?"
)
_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        rf"{_YEAR}[-/.\s]+(?P<month>\d{{1,2}})[-/.\s]+{_DECIMAL_DAY}",
        rf"{_YEAR}{_GAP}{_NAME}[-/\s]*{_DECIMAL_DAY}",
        rf"{_DAY}(?P<part>\.\d+)?[-/.\s]*{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}\s*{_DAY}(?P<part>\.\d+)?{_GAP}{_YEAR}",
    )
]
#: Day and month as numbers before the year, in an order that only a 13th or later can tell.
YEAR_LAST = re.compile(r"\s*(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})\b(.*)")


class Reading(NamedTuple):
    """A date as written: the Julian date of its 0h, and the days since."""

    midnight: float
    fraction: float
    #: Days ahead of UT, if the text names a zone.
    zone: float | None = None


def midnight_of(year: int, month: int, day: int) -> float:
    """Return the Julian date at 0h of a Gregorian date; day 0 is the last of the month before."""
    if year < FIRST_YEAR:
        raise ValueError(f"years begin at {FIRST_YEAR}")
    return datetime.date(year, month, day or 1).toordinal() - (day == 0) + _JD_OF_ORDINAL_ZERO


def _clock_fraction(parts: dict[str, str | None]) -> float:
    fields = [float(text) for key in ("hour", "minute", "second") if (text := parts[key])]
    if parts["mark"] and parts["mark"] != "hms"[len(fields) - 1]:
        raise ValueError("the time of day must run hours, minutes, seconds")
    if len(fields) == 1 and parts["tail"] and not parts["mark"]:
        raise ValueError("write 5.30h for decimal hours, or 5:30 for minutes")
    fields[-1] += float("0" + (parts["tail"] or "").replace(",", "."))
    if parts["half"]:
        if not 1 <= fields[0] < 13:
            raise ValueError("with a.m. or p.m. the hour must be 1 to 12")
        fields[0] = fields[0] % 12 + 12 * parts["half"].startswith("p")
    fraction = sum(field / 60**place for place, field in enumerate(fields)) / 24
    if fraction > 1 or any(field >= 60 for field in fields[1:]):
        raise ValueError("the time of day is out of range")
    return fraction


def _zone_offset(zone: str) -> float:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (int(digits[:2]) + int(digits[2:]) / 60) / 24


def read_date(text: str) -> Reading:
    """Read ``1861 Feb 5 5:58:15``, ``1861-02-05T05:58``, ``1854 Jan 0``, ``5.25 Feb 1861``…"""
    clean = text.strip().lower()
    match = next(filter(None, (form.fullmatch(clean) for form in _FORMS)), None)
    if match is None:
        if YEAR_LAST.match(clean):
            raise MelpomeneError(
                f"the date {text!r} is ambiguous: day and month could be either way round; "
                "write year-month-day, or the month's name"
            )
        raise MelpomeneError(
            f"{text!r} is not a date; write it like '1861-02-05 23:06:26', "
            "'1861 Feb 5 5:58:15' or '1861 Feb 5.25'"
        )
    parts = match.groupdict()
    try:
        if not (match["month"].isdigit() or match["month"] in _MONTH_NUMBERS):
            raise ValueError(f"there is no month {match['month']!r}")
        month = _MONTH_NUMBERS.get(match["month"]) or int(match["month"])
        midnight = midnight_of(int(match["year"]), month, int(match["day"]))
        fraction = float("0" + (parts["part"] or "").replace(",", "."))
        if parts["hour"]:
            if fraction:
                raise ValueError("it has both a decimal day and a time of day")
            fraction = _clock_fraction(parts)
    except ValueError as error:
        raise MelpomeneError(f"{text!r} is not a date: {error}") from error
    return Reading(midnight, fraction, _zone_offset(match["zone"]) if match["zone"] else None)
