"""`python -m wagonflow`."""

from wagonflow.cli import main

if __name__ == "__main__":
    main()
