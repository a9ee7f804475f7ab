import sys

from hpclat.cli import main

sys.exit(main())
