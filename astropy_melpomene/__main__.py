"""``python -m astropy_melpomene`` is the ``melpomene`` command."""

import sys

from ._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
