"""`python -m ses_control` is the `ses` command."""

import sys

from ses_control.cli import main

sys.exit(main())
