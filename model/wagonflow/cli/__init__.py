"""The `wagonflow` command. It only parses, calls the library and prints.

Each command imports what it needs when it runs, so `--help` does not wait for Pyomo.
"""

from wagonflow.cli.app import main

__all__ = ["main"]
