import os
import shutil

import pytest
from playwright.sync_api import expect

from tests.course.browser import find_chromium, jupyterlab, run_all
from tests.support import COURSE


@pytest.mark.course
def test_a_student_runs_the_first_lecture_and_moves_a_slider(tmp_path):
    if find_chromium() is None:
        reason = "No Chromium was found on PATH. Install it, or set CHROMIUM to a browser's path."
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    course = tmp_path / "my course"
    shutil.copytree(COURSE / "lectures", course / "lectures")

    with jupyterlab(course, tmp_path / "jupyter") as page:
        page.get_by_role("heading", name="0. Start here").wait_for()
        run_all(page)
        picture = page.locator("img.widget-image")
        picture.scroll_into_view_if_needed()
        expect(page.get_by_text("Largest error: SSL 25.1%")).to_be_visible(timeout=60_000)
        before = picture.screenshot()

        page.locator(".noUi-handle").press("ArrowRight")
        expect(page.get_by_text("Largest error: SSL 25.1%")).to_be_hidden(timeout=60_000)
        expect(page.get_by_text("Largest error: SSL").last).to_be_visible()
        assert picture.screenshot() != before

        page.get_by_role("button", name="Reset").click()
        expect(page.get_by_text("Largest error: SSL 25.1%")).to_be_visible(timeout=60_000)
        trouble = ".jp-Dialog, .Toastify__toast, mjx-merror, [data-mime-type$='stderr']"
        expect(page.locator(trouble)).to_have_count(0)
