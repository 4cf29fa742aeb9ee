"""``python -m regrasp`` is the ``regrasp`` command."""

import sys

from regrasp.cli import main

sys.exit(main())
