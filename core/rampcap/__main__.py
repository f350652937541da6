"""`python -m rampcap`."""

import sys

from rampcap.cli import main

if __name__ == "__main__":
    sys.exit(main())
