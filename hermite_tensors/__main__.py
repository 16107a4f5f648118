import sys

from ._cli.program import main

if __name__ == "__main__":
    sys.exit(main())
