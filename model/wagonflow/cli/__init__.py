"""The `wagonflow` command. It only parses, calls the library and prints.

Each command imports what it needs when it runs, so `--help` does not wait for Pyomo.
"""

import sys

INTERRUPTED = 130  # as a shell reports Ctrl-C


def main() -> None:
    """Run the command in `sys.argv`, and exit. Ctrl-C gives no traceback, even while the libraries load."""
    try:
        from wagonflow.cli.app import run_command

        run_command()
    except (KeyboardInterrupt, Exception) as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt):  # an import may wrap it in an error of its own
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        sys.exit(INTERRUPTED)
