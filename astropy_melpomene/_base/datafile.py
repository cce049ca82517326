"""The commented text files that ship with the package."""

from pathlib import Path


def read_rows(path: Path) -> list[list[str]]:
    """Return the fields of each line, without comments (from ``#``) and blank lines."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return [fields for line in lines if (fields := line.partition("#")[0].split())]
