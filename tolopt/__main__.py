"""Starts the command."""

import gc
import sys

from tolopt.collector import collector_paused


def main() -> None:
    try:
        with collector_paused():
            from tolopt.cli import app
        app.main()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # saves walking every imported object once more on the way out


if __name__ == "__main__":
    main()
