"""``python -m pspm`` is the ``pspm`` command."""

import sys

from pspm.cli import main

sys.exit(main())
