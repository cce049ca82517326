"""Opening users' files, however they were saved."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import MelpomeneError

#: Room for several million rows of any format here.
SIZE_LIMIT = 2**30
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\x1a": None})


@dataclass(frozen=True)
class Text:
    """A file's name, for messages, and its lines."""

    name: str
    lines: list[str]

    def error(self, line: int | None, message: str) -> MelpomeneError:
        return MelpomeneError(f"{self.name}{f', line {line}' if line else ''}: {message}")

    @contextmanager
    def at(self, line: int | None) -> Iterator[None]:
        """Add the file and line to any complaint about a value."""
        try:
            yield
        except ValueError as error:
            raise self.error(line, str(error)) from error

    def numbered(self, first: int = 1, last: int | None = None) -> Iterator[tuple[int, str]]:
        """Yield the lines that are not blank, with their numbers."""
        for number in range(first, (len(self.lines) if last is None else last) + 1):
            if self.lines[number - 1].strip(" \t,;"):
                yield number, self.lines[number - 1]


def _too_large(name: str) -> MelpomeneError:
    return MelpomeneError(f"{name}: larger than the limit of {SIZE_LIMIT >> 20} MiB; split it")


def first_bytes(path: Any, count: int) -> bytes:
    """Return the start of a file, after checking that it is one and within the size limit."""
    try:
        with Path(path).expanduser().open("rb") as file:
            if os.fstat(file.fileno()).st_size > SIZE_LIMIT:
                raise _too_large(str(path))
            return file.read(count)
    except OSError as error:
        raise MelpomeneError(f"{path}: cannot be read: {error.strerror}") from error
    except TypeError as error:
        raise MelpomeneError(f"{path!r} is not the path of a file") from error


def _characters(name: str, content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:4096] or content.startswith((b"PK\3\4", b"\x1f\x8b")):
        raise MelpomeneError(f"{name}: not a text file; unpack it, or save the sheet as CSV")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def decode(name: str, content: bytes | str) -> Text:
    """Make lines of UTF-8, UTF-16 or Windows text, with any line ends."""
    if isinstance(content, bytes):
        content = _characters(name, content)
    if not content.isascii() or "\x1a" in content:
        content = content.lstrip("\ufeff").translate(_TYPOGRAPHY)
    return Text(name, re.split(r"\r*\n|\r", content))


def read_text(file: Any) -> Text:
    """Read a path or an open file."""
    if hasattr(file, "read"):
        name, content = str(getattr(file, "name", "the file")), file.read(SIZE_LIMIT + 1)
    else:
        name, content = str(file), first_bytes(file, SIZE_LIMIT + 1)
    if len(content) > SIZE_LIMIT:
        raise _too_large(name)
    return decode(name, content)
