"""`python -m colamon_sim` is the `colamon-sim` command."""

import sys

from colamon_sim._cli import main

if __name__ == "__main__":
    sys.exit(main())
