"""Making the students' notebooks in exercises/ from the worked ones in solutions/."""

from __future__ import annotations

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbgrader.utils import compute_checksum

from csl_course.core.errors import CourseError


def release(course: Path, force: bool = False) -> list[Path]:
    """Bring exercises/ up to date, and return the files that changed.

    Nothing is written if that would replace a notebook that someone has worked in, unless `force`.
    """
    with TemporaryDirectory() as scratch:
        generate(course, Path(scratch))
        copies = {
            course / "exercises" / new.relative_to(scratch): new
            for new in sorted(Path(scratch).rglob("*"))
            if new.is_file()
        }
        changed = [
            old for old, new in copies.items() if not old.exists() or _content(old) != _content(new)
        ]
        for old in changed:
            if not force and old.suffix == ".ipynb" and old.exists() and _holds_work(old):
                raise CourseError(
                    f"{old.relative_to(course)} has been worked in, so nothing was changed. "
                    "Move it elsewhere, or use --force to replace it."
                )
        for old in changed:
            old.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(copies[old], old)
    return changed


def generate(course: Path, destination: Path) -> None:
    """Have nbgrader write every assignment's student version, leaving the gradebook alone."""
    for assignment in sorted({path.parent.name for path in course.glob("solutions/[!.]*/*.ipynb")}):
        command = [sys.executable, "-m", "nbgrader", "generate_assignment", assignment, "--no-db"]
        options = [f"--CourseDirectory.release_directory={destination}", "--log-level=ERROR"]
        result = subprocess.run(
            [*command, *options], cwd=course, capture_output=True, text=True, errors="replace"
        )
        if result.returncode:
            report = [line for line in result.stderr.splitlines() if not line.startswith("  ")]
            raise CourseError("\n".join([f"nbgrader could not release {assignment}:", *report]))


def _content(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


def _holds_work(path: Path) -> bool:
    try:
        cells = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4).cells
    except (ValueError, AttributeError, nbformat.ValidationError):
        return True  # we cannot tell, so we keep it
    # As released, every cell has nbgrader's checksum.
    return any(
        cell.get("outputs")
        or "checksum" not in cell.metadata.get("nbgrader", {})
        or cell.metadata.nbgrader.checksum != compute_checksum(cell)
        for cell in cells
    )
