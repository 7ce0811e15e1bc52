"""`python -m sfm_bench` is `sfm-bench`."""

import sys

from sfm_bench.cli.main import main

sys.exit(main())
