import sys

from blocksynth.cli import main

sys.exit(main())
