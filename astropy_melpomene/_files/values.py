"""Numbers and angles as they are typed."""

import math
import re

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_FIELD = r"(\d+(?:\.\d*)?|\.\d+)"
_ANGLE = re.compile(
    rf"([+-]?)\s*{_FIELD}\s*(?:(deg|[hd°º])|:)?"
    rf"(?:\s*(?<![\d.]){_FIELD}\s*[m'′’:]?(?:\s*(?<![\d.]){_FIELD}\s*(?:[s\"″”]|''|’’)?)?)?"
)


def number(text: str, what: str) -> float:
    """Read a finite number, with a decimal point or comma."""
    clean = "".join(text.split()) if text.lstrip().startswith(("+", "-")) else text.strip()
    clean = clean.replace(",", ".")
    if not _NUMBER.fullmatch(clean) or not math.isfinite(float(clean)):
        raise ValueError(f"{what} {text.strip()!r} is not a number")
    return float(clean)


def angle(text: str, what: str) -> tuple[float, str | None, bool]:
    """Return an angle's value, its unit if marked ("h" or "deg"), and whether it is sexagesimal."""
    clean = text.strip().lower().replace(",", ".")
    if _NUMBER.fullmatch(clean):
        return number(clean, what), None, False
    match = _ANGLE.fullmatch(clean)
    if match is None:
        raise ValueError(f"{what} {text.strip()!r} is not an angle")
    sign, first, mark, *rest = match.groups()
    fields = [first, *filter(None, rest)]
    if any("." in field for field in fields[:-1]) or any(float(f) >= 60 for f in fields[1:]):
        raise ValueError(f"{what} {text.strip()!r} has impossible minutes or seconds")
    # The sign is read apart from the number, or −00°41′ would lose it.
    size = sum(float(field) / 60**place for place, field in enumerate(fields))
    return -size if sign == "-" else size, mark and ("h" if mark == "h" else "deg"), len(fields) > 1


def right_ascension(text: str, unit: str | None = None) -> float:
    """Return degrees. Without a unit, sexagesimal means hours and decimal degrees."""
    value, mark, sexagesimal = angle(text, "RA")
    unit = mark or unit or ("h" if sexagesimal else "deg")
    degrees = math.degrees(value) if unit == "rad" else value * (15 if unit == "h" else 1)
    if not 0 <= degrees <= 360:
        hint = "; if it is in degrees, head the column 'ra (deg)'" * (unit == "h")
        raise ValueError(f"RA {text.strip()!r} is not within one turn{hint}")
    return degrees


def declination(text: str, unit: str | None = None) -> float:
    """Return degrees."""
    value, mark, _ = angle(text, "Dec")
    degrees = math.degrees(value) if unit == "rad" else value
    if mark == "h" or abs(degrees) > 90:
        raise ValueError(f"Dec {text.strip()!r} is not between -90 and +90 degrees")
    return degrees
