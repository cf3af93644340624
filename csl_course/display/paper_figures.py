"""Figures 1 to 10 of Evans and Phillips (2015), drawn from our own solutions."""

from __future__ import annotations

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from csl_course import models, solve_ssl
from csl_course.core.errors import ModelError
from csl_course.display.figures import SETTINGS, style
from csl_course.replications import evans_phillips as paper

RESPONSES = {
    number: (table, experiment)
    for table, numbers in {1: (1, 2), 2: (3, 4), 3: (6, 7)}.items()
    for number, experiment in zip(numbers, ("IRF 1", "IRF 2"), strict=True)
}


@mpl.rc_context(SETTINGS)
def evans_phillips_figure(number: int) -> Figure:
    if number not in range(1, 11):
        raise ModelError("The paper's figures are numbered from 1 to 10.")
    figure = Figure(figsize=(9, 3.6))
    if number in RESPONSES:
        title = _responses(figure, *RESPONSES[number])
    else:
        title = _tax_rates(figure) if number == 5 else _fiscal(figure, number)
    figure.suptitle(f"After Evans and Phillips (2015), Figure {number}: {title}", fontsize=10.5)
    return figure


def _responses(figure: Figure, table: int, experiment: str) -> str:
    """The paths are too close to tell apart, so a second panel shows their errors."""
    left, right = figure.subplots(1, 2)
    paths = paper.responses(table, experiment)
    for method, k in paths.items():
        left.plot(k, **style(method))
        right.plot(k - paths.exact, **style(method))
    left.set(xlabel="period", ylabel="capital carried in")
    right.set(xlabel="period", ylabel="less the exact path")
    left.legend()
    return f"{paper.ECONOMIES[table]().name}, {experiment}"


def _tax_rates(figure: Figure) -> str:
    ax, model = figure.subplots(), models.progressive_tax()
    p, income = model.parameters, np.linspace(0, 6, 300)
    rate = p["tau1"] + (p["tau2"] - p["tau1"]) * (np.arctan(p["a"] * income + p["b"]) / np.pi + 0.5)
    visited = solve_ssl(model).simulate(1000).x
    ax.plot(income, rate, color="black")
    ax.axvspan(visited.min(), visited.max(), color="0.85", label="incomes in 1,000 periods")
    ax.set(xlabel="taxable income", ylabel="tax rate")
    ax.legend()
    return "the tax schedule"


def _fiscal(figure: Figure, number: int) -> str:
    ax, middle = figure.subplots(), models.unstable_fiscal().steady_state()["b"]
    cases: dict[int, tuple[float, list[int | None], str]] = {
        8: (0.0, [None], "assets start at zero"),
        9: (2 * middle, [None], "assets start at twice the middle steady state"),
        10: (middle, list(range(12)), "twelve histories from the middle steady state"),
    }
    b, seeds, title = cases[number]
    for i, seed in enumerate(seeds):
        for method, path in paper.fiscal_paths(b, 200, seed).items():
            ax.plot(path, **style(method, label=None if i else method, linewidth=1.3))
    ax.set(xlabel="period", ylabel="government assets", ylim=(-6, 8))
    ax.legend(loc="upper left")
    return title
