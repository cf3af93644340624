import shutil

import pytest

from tests.support import COURSE


@pytest.fixture
def course(tmp_path, monkeypatch):
    """A copy of the course to grade in, as the working folder."""
    folder = tmp_path / "my course"
    for part in ("solutions", "exercises"):
        shutil.copytree(COURSE / part, folder / part)
    shutil.copy(COURSE / "nbgrader_config.py", folder)
    monkeypatch.chdir(folder)
    return folder
