"""From solutions/ to exercises/ and back to a grade, through real nbgrader."""

import shutil
import subprocess
import sys

import nbformat
import pytest
from nbgrader.api import Gradebook

from csl_course import CourseError
from csl_course.classroom.release import release
from tests.support import COURSE

pytestmark = pytest.mark.course
NAME = "01_perturbation"


@pytest.fixture
def course(tmp_path):
    for folder in ("solutions", "exercises"):
        shutil.copytree(COURSE / folder, tmp_path / folder)
    shutil.copy(COURSE / "nbgrader_config.py", tmp_path)
    return tmp_path


def test_exercises_are_not_stale_and_give_nothing_away(course):
    assert release(course, force=True) == [], "Run `csl-course release`"
    for path in course.glob("exercises/*/*.ipynb"):
        text = path.read_text("utf-8")
        assert "NotImplementedError" in text
        assert not any(mark in text for mark in ("SOLUTION", "HIDDEN", "hidden=True", "Rubric"))


def test_release_keeps_a_notebook_that_was_worked_in(course):
    path = course / "exercises" / NAME / f"{NAME}.ipynb"
    path.write_text(path.read_text("utf-8").replace("# Write your answer", "# Mine"), "utf-8")
    with pytest.raises(CourseError, match="has been worked in"):
        release(course)
    assert "# Mine" in path.read_text("utf-8")


def test_the_solution_earns_every_automatic_point_and_the_blank_none(course):
    def nbgrader(*arguments):
        subprocess.run([sys.executable, "-m", "nbgrader", *arguments], cwd=course, check=True)

    nbgrader("generate_assignment", NAME, "--force")
    for student, folder in [("solved", "solutions"), ("blank", "exercises")]:
        shutil.copytree(course / folder / NAME, course / "submitted" / student / NAME)
    solved = course / "submitted" / "solved" / NAME / f"{NAME}.ipynb"
    notebook = nbformat.read(solved, 4)
    answer = next(cell for cell in notebook.cells if cell.id == "by-hand")
    answer.source += "\n    \n\nsilent = tax_coefficients\n"
    answer.source += "def tax_coefficients(eta):\n    np.log(0)\n    return silent(eta)"
    nbformat.write(notebook, solved)
    nbgrader("autograde", NAME)

    with Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        scores = [book.find_submission(NAME, who).code_score for who in ("solved", "blank")]
        assert scores == [book.find_assignment(NAME).max_code_score, 0] == [12, 0]
