"""From a key press to a new picture, in Chromium and JupyterLab.

Each figure is drawn three ways: by an explorer; by an explorer whose numbers were all worked out
beforehand; and by `interact`.
"""

import statistics
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import describe_machine

import nbformat

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.course.browser import jupyterlab, run_all

PRESSES = 24
WORK = {
    "CSL, 200 periods": "solve_csl(models.unbalanced_growth(g=0.01 + x / 2000)).simulate(200)",
    "look-ahead 20": "solve_csl(models.unbalanced_growth(g=0.01 + x / 2000), False, 20).path(150)",
    "order 2": "solve_perturbation(models.rbc_leisure(tau=2 + x)).simulate(200)",
    "Chebyshev": "solve_chebyshev(models.growth(gamma=2 + x / 10)).simulate(100)",
}
SETUP = """
from functools import cache
import matplotlib.pyplot as plt
from ipywidgets import interact
from csl_course import *
from csl_course.display import explore, slider, use_style
from csl_course.methods.fast.compiler import COMPILER
use_style()
COMPILER.load()

def plot(axes, run):
    for ax, name in zip(axes, "kc"):
        ax.plot(run[name], label=name)
        ax.set(xlabel="period", ylabel=name)
    axes[0].legend()

def by_explorer(work):
    return explore(lambda axes, x: plot(axes, work(x)), panels=2, x=slider("x", 0, 30, 0))

def beforehand(work):
    return by_explorer([work(x) for x in range(31)].__getitem__)

def by_interact(work):
    @interact(x=slider("x", 0, 30, 0))
    def _(x):
        plot(plt.subplots(1, 2, figsize=(9, 3.6))[1], work(x))
        plt.show()
"""
WAIT = """cell => {
    const picture = () => cell.querySelector('img')?.src, before = picture();
    window.waited = new Promise(done => document.addEventListener('keydown', () => {
        const start = performance.now();
        const look = () => picture() && picture() != before && cell.querySelector('img').complete
            ? done(performance.now() - start) : setTimeout(look, 1);
        look();
    }, {once: true, capture: true}));
}"""


def measure(work: str) -> list[float]:
    cells = [
        SETUP,
        *(f"{way}(lambda x: {work})" for way in ("by_explorer", "beforehand", "by_interact")),
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    notebook.metadata.kernelspec = dict(name="python3", display_name="Python 3")
    with TemporaryDirectory() as scratch:
        (first := Path(scratch, "lectures", "00_start_here.ipynb")).parent.mkdir()
        nbformat.write(notebook, first)
        with jupyterlab(Path(scratch), Path(scratch, "jupyter")) as page:
            page.set_viewport_size({"width": 1300, "height": 2600})
            run_all(page)
            times = [[], [], []]
            for _ in range(PRESSES):  # in turn, so that all three meet the same noise
                for i, taken in enumerate(times):
                    cell = page.locator(".jp-CodeCell").nth(i + 1)
                    cell.locator("img").wait_for()
                    cell.evaluate(WAIT)
                    cell.locator(".noUi-handle").press("ArrowRight")
                    taken.append(page.evaluate("window.waited"))
                    page.wait_for_timeout(150)
    return list(map(statistics.median, times))


if __name__ == "__main__":
    describe_machine()
    for name, work in WORK.items():
        ours, drawing, interact = measure(work)
        print(
            f"{name}: {ours:.0f} ms, {ours / drawing:.2f} times drawing alone (target 1.5), "
            f"{ours / interact:.2f} times interact (target 1)",
            flush=True,
        )
