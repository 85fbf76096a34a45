import sys

from spatialcore.cli import main

if __name__ == "__main__":
    sys.exit(main())
