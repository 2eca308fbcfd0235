"""`python -m tpnlang` is `tpn`."""

import sys

from tpnlang.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
