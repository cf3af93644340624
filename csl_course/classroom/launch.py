"""Finding the course's folder, and opening JupyterLab in it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from csl_course.core.errors import CourseError

FIRST_LECTURE = "lectures/00_start_here.ipynb"


def course_folder() -> Path:
    """The copy of the course that holds the working folder, or else the one around this code."""
    here = Path.cwd()
    for folder in (here, *here.parents, Path(__file__).resolve().parents[2]):
        if (folder / FIRST_LECTURE).is_file():
            return folder
    raise CourseError(f"{FIRST_LECTURE} is not here. Run csl-course in the course's folder.")


def open_course(options: Sequence[str]) -> None:
    """Run JupyterLab, on the first lecture, until it is stopped."""
    from jupyterlab.labapp import LabApp

    os.chdir(course_folder())  # nbgrader reads its configuration from the working folder alone
    defaults = [f"--LabApp.default_url=/lab/tree/{FIRST_LECTURE}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in options:
        defaults.append("--allow-root")  # containers often have no other user
    LabApp.launch_instance(argv=[*defaults, *options])
