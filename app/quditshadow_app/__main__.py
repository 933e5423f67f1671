import sys

from quditshadow_app.cli import main

sys.exit(main())
