"""The `mlwg` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's own handler would wait for the command to end. The command sets its own.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["mlwg", *sys.argv[1:]], [sys.executable, "-m", "mlwg"]))


if __name__ == "__main__":
    main()
