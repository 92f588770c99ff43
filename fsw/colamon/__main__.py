"""`python -m colamon`."""

import sys

from colamon._cli import main

sys.exit(main())
