import sys

from globalsolve._cli.main import main

sys.exit(main())
