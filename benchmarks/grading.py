"""`csl-course grade` on classes of 30 and 300, beside `nbgrader autograde` with its defaults."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import describe_machine, seconds

COURSE = Path(__file__).resolve().parents[1]
NAME = "06_value_iteration"
STOCK = 'c = get_config()\nc.CourseDirectory.source_directory = "solutions"\n'


def per_notebook(students: int, ours: bool) -> float:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def run(*arguments: str) -> None:
            subprocess.run(
                [sys.executable, "-m", *arguments], cwd=folder, check=True, capture_output=True
            )

        shutil.copytree(COURSE / "solutions", folder / "solutions")
        for student in range(students):
            shutil.copytree(
                COURSE / "solutions" / NAME, folder / "submitted" / f"s{student}" / NAME
            )
        if ours:
            shutil.copy(COURSE / "nbgrader_config.py", folder)
            time = seconds(lambda: run("csl_course", "grade", NAME, "submitted"))
            assert (folder / "grades.csv").read_text().count(",12,15,") == students
        else:
            (folder / "nbgrader_config.py").write_text(STOCK)
            run("nbgrader", "generate_assignment", NAME)
            time = seconds(lambda: run("nbgrader", "autograde", NAME))
    return time / students


if __name__ == "__main__":
    describe_machine()
    theirs = per_notebook(30, ours=False)
    print(f"nbgrader autograde, 30 students: {theirs:.2f} s each", flush=True)
    for size in (30, 300):
        ours = per_notebook(size, ours=True)
        print(f"ours, {size} students: {ours:.2f} s each, {theirs / ours:.1f}× faster", flush=True)
