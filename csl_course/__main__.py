"""`python -m csl_course` is the same as `csl-course`."""

import sys

from csl_course.cli import main

sys.exit(main())
