"""Starts the command."""

import sys


def main() -> None:
    try:
        from tolopt.cli import app

        app.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
