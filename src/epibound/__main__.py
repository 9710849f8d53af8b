import sys

from epibound.cli import main

sys.exit(main())
