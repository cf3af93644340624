"""nbgrader's settings. It reads this file only when it is run from this folder."""

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "csl-course"
c.CourseDirectory.source_directory = "solutions"
c.CourseDirectory.release_directory = "exercises"

c.ClearSolutions.code_stub = {"python": "# Write your answer here.\nraise NotImplementedError()"}
c.ClearSolutions.text_stub = "*Double-click here, and write your answer.*"

# A right answer keeps its points if it prints a warning, or if its check cell was deleted.
c.IgnorePattern.enabled = True
c.IgnorePattern.pattern = r"(?s).*"
c.OverwriteCells.add_missing_cells = True
