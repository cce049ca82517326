"""Which object a designation means."""

import re

from .errors import MelpomeneError

MELPOMENE = "(18) Melpomene"


def _identity(designation: str) -> str:
    """Reduce the usual spellings of a minor planet to its number."""
    text = " ".join(designation.lower().split())
    if re.fullmatch(r"\([^()]*\)", text):  # as Horizons writes a provisional designation
        text = text[1:-1]
    if text in ("melpomene", "a852 ma"):
        return "18"
    # A name has three letters or more, which tells "18 Melpomene" from "2023 MQ5".
    numbered = re.fullmatch(r"\(?0*(\d+)\)?(?: ?([^\W\d]{3,}).*| \(.*\))?", text)
    if not numbered or (numbered[1] == "18" and numbered[2] not in (None, "melpomene")):
        return text
    return numbered[1]


def is_melpomene(designation: object) -> bool:
    """Say whether this is Melpomene's name or number, in any letter case."""
    return isinstance(designation, str | int) and _identity(str(designation)) == "18"


def require_same_object(
    name: str, target: str | None, other_name: str, other_target: str | None
) -> None:
    """Refuse to set two things against each other that are known to be different objects."""
    if target and other_target and _identity(target) != _identity(other_target):
        raise MelpomeneError(
            f"{other_name} is for {other_target}, but {name} is for {target}: "
            "they cannot be validated against each other"
        )
