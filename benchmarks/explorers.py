"""From a key press to a new picture, in Chromium and JupyterLab, for every explorer."""

import re
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import describe_machine

import nbformat
from redrawing import PRESSES

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
from tests.course.browser import jupyterlab, run_all  # noqa: E402

WAYS = "by_explorer", "with_no_computation", "by_interact"
WAIT = """cell => {
    const picture = () => cell.querySelector('img')?.src, before = picture();
    window.waited = new Promise(done => document.addEventListener('keydown', () => {
        const start = performance.now();
        const look = () => picture() && picture() != before && cell.querySelector('img').complete
            ? done(performance.now() - start) : setTimeout(look, 2);
        look();
    }, {once: true, capture: true}));
}"""


def measure(lecture: Path) -> list[list[float]]:
    """For each of its explorers, the median milliseconds of each way."""
    code = "\n".join(c.source for c in nbformat.read(lecture, 4).cells if c.cell_type == "code")
    code, count = re.subn(r"(?m)^explore\(", "_explorers[len(_explorers)] = explore(", code)
    program = f"import sys; sys.path.insert(0, {str(HERE)!r})\n_explorers = {{}}\n{code}"
    cells = [f"%%capture\nexec({program!r})\nimport redrawing"]
    cells += [f"redrawing.{way}(_explorers[{i}])" for i in range(count) for way in WAYS]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    notebook.cells[0].metadata.jupyter = dict(source_hidden=True)
    notebook.metadata.kernelspec = dict(name="python3", display_name="Python 3")
    with TemporaryDirectory() as scratch:
        (first := Path(scratch, "lectures", "00_start_here.ipynb")).parent.mkdir()
        nbformat.write(notebook, first)
        with jupyterlab(Path(scratch), Path(scratch, "jupyter")) as page:
            run_all(page)
            times = [[] for _ in cells[1:]]
            for _ in range(PRESSES):  # in turn, so that all three meet the same noise
                for i, taken in enumerate(times, 1):
                    cell = page.locator(".jp-CodeCell").nth(i)
                    cell.scroll_into_view_if_needed()
                    cell.locator(".noUi-handle").focus()
                    page.wait_for_timeout(400)
                    cell.evaluate(WAIT)
                    page.keyboard.press("ArrowRight")
                    taken.append(page.evaluate("window.waited"))
    return [list(map(median, times[i : i + 3])) for i in range(0, len(times), 3)]


if __name__ == "__main__":
    describe_machine()
    rows = []
    for lecture in sorted(HERE.parent.glob("lectures/*.ipynb")):
        for ours, drawing, interact in measure(lecture):
            rows.append((ours, ours / drawing, ours / interact))
            print(lecture.stem, "{:.0f} ms, {:.2f}, {:.2f}".format(*rows[-1]), flush=True)
    print(
        "\nMedian: {:.0f} ms, {:.2f} times rendering alone (target 1.5), {:.2f} times interact "
        "(target 1)".format(*map(median, zip(*rows, strict=True)))
    )
