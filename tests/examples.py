"""The examples in the README and the docs: finding them, and running them."""

import doctest
import io
import re
import shlex
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from support import ROOT

from astropy_melpomene._cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\S*)[^\n]*\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def melpomene(arguments):
    """Print what a terminal would show of the command."""
    shown = io.StringIO()
    with redirect_stdout(shown), redirect_stderr(shown):
        assert main(shlex.split(arguments)) == 0, shown.getvalue()
    print(shown.getvalue(), end="")


def examples(language, body):
    """Return a block's examples; a block that shows a file is saved instead."""
    if language == "text":
        name, _, content = body.partition("\n")
        Path(name.removeprefix("# ")).write_text(content, encoding="utf-8")
        return []
    if language == "console":
        commands = (each.partition("\n") for each in re.split(r"(?m)^\$ melpomene ", body)[1:])
        return [doctest.Example(f"melpomene({line!r})", shown) for line, _, shown in commands]
    return doctest.DocTestParser().get_examples(body) if language == "pycon" else []
