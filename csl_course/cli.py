"""The `csl-course` command."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from csl_course.classroom.launch import course_folder, open_course
from csl_course.core.errors import CourseError


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help")):
            open_course(arguments)
        else:
            options = _parser().parse_args(arguments)
            options.run(options)
    except CourseError as error:
        print(f"csl-course: {error}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="csl-course",
        usage="csl-course [JupyterLab options]\n       csl-course COMMAND",
        description="With no command, open the first lecture in JupyterLab. "
        "Options such as --no-browser and --port=9000 are passed on to it.",
    )
    commands = parser.add_subparsers(title="commands", prog="csl-course", required=True)
    release = commands.add_parser("release", help="regenerate exercises/ from solutions/")
    release.add_argument("--force", action="store_true", help="replace notebooks that hold work")
    release.set_defaults(run=_release)
    return parser


def _release(options: argparse.Namespace) -> None:
    from csl_course.classroom.release import release

    course = course_folder()
    for path in release(course, options.force):
        print(f"Wrote {path.relative_to(course)}")
    print("exercises/ is up to date.")
