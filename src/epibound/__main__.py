import sys

from epibound._cli import main

sys.exit(main())
