"""`python -m lwmpi`, the same as the `lwmpi` command."""

import sys

from lwmpi.cli.main import main

sys.exit(main())
