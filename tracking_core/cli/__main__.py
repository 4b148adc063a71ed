"""`python -m tracking_core.cli` is the `keepsight` command."""

import sys

from tracking_core.cli.main import main

sys.exit(main())
