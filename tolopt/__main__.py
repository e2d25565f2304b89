"""The entry point of the `tolopt` script and of `python -m tolopt`."""

import gc
import sys

# Importing makes many objects and hardly any garbage, so the collector is made to run less often.
_YOUNG_OBJECTS = 300_000
_INTERRUPTED = 130  # the shell's exit code for Ctrl-C


def main() -> None:
    """Run the command. It is imported here, so that an early Ctrl-C gives no traceback."""
    gc.set_threshold(_YOUNG_OBJECTS)  # safe to change, since the command has the process to itself
    try:
        from tolopt.cli import app

        app.main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        gc.freeze()  # saves walking every imported object once more on the way out


if __name__ == "__main__":
    main()
