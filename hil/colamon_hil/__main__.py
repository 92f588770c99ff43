"""`python -m colamon_hil` is the `colamon-hil` command."""

import sys

from colamon_hil._cli import main

if __name__ == "__main__":
    sys.exit(main())
