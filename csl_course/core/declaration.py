"""What the user wrote, read and checked once. Every calibration of a model shares it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from csl_course.core.errors import ModelError, counted, unknown
from csl_course.core.expressions import in_working_order, to_sympy
from csl_course.core.formulas import Formulas
from csl_course.core.symbols import dated, dates_in
from csl_course.core.syntax import NAME, Source, parse
from csl_course.core.system import Equation, System

Values = Mapping[str, float | str]


class Declaration:
    """See `Model` for the arguments."""

    def __init__(
        self,
        equations: Sequence[str] | Mapping[str, str],
        variables: Values,
        parameters: Values,
        shocks: Values,
        definitions: Mapping[str, str],
        correlations: Mapping[tuple[str, str], float | str],
        steady_state: Values,
        positive: Iterable[str],
    ) -> None:
        _check_names(
            variables=variables, parameters=parameters, shocks=shocks, definitions=definitions
        )
        _check_names(steady_state=steady_state, parameters=parameters)
        inputs = list(parameters)
        self.parameters = Formulas("parameter", parameters, [])
        self.guesses = Formulas("guess for", variables, inputs)
        self.deviations = Formulas("standard deviation of", shocks, inputs)
        self.correlated = _checked_pairs(correlations, list(shocks))
        self.correlations = Formulas(
            "correlation of", {" and ".join(pair): v for pair, v in correlations.items()}, inputs
        )
        self.closed_form = Formulas("steady state of", steady_state, inputs)
        for name in steady_state:
            if name not in {*variables, *definitions, *self.closed_form.used}:
                raise ModelError(f"In steady_state: {unknown('variable', name, variables)}")
        self.positive = [positive] if isinstance(positive, str) else list(positive)
        for name in self.positive:
            if name not in variables and name not in definitions:
                raise ModelError(
                    f"In positive: {unknown('name', name, [*variables, *definitions])}"
                )

        names = {name: sp.Symbol(name) for name in parameters}
        names |= {name: dated(name) for name in [*variables, *shocks, *definitions]}
        self.dated_names = {*variables, *shocks, *definitions}
        sources = {n: _source(f"the definition of {n}", text) for n, text in definitions.items()}
        self.definitions = {name: parse(source) for name, source in sources.items()}
        symbols = dict(names)
        self.unsubstituted_definitions = {}
        for name in in_working_order(self.definitions, "definitions"):
            tree, source = self.definitions[name], sources[name]
            self.unsubstituted_definitions[name] = to_sympy(tree, source, symbols)
            names[name] = to_sympy(tree, source, names)

        titled = _titled(equations)
        self.equations = {title: parse(source, equation=True) for title, source in titled.items()}
        self.unsubstituted_equations = {
            title: to_sympy(tree, titled[title], symbols) for title, tree in self.equations.items()
        }
        read = [
            Equation(
                title,
                f"{source.label} ({' '.join(source.text.split())})",
                to_sympy(self.equations[title], source, names),
            )
            for title, source in titled.items()
        ]
        _check_counts(read, list(variables))
        defined = {name: names[name] for name in definitions}
        self.system = System(read, defined, list(variables), list(shocks), inputs)


def _source(label: str, text: object) -> Source:
    if not isinstance(text, str):
        raise ModelError(f"Write {label} as text, in quotation marks, not as {text!r}.")
    return Source(label, text)


def _titled(equations: Sequence[str] | Mapping[str, str]) -> dict[str, Source]:
    if isinstance(equations, Mapping):
        return {str(key): _source(f"equation {key!r}", text) for key, text in equations.items()}
    if isinstance(equations, str) or not isinstance(equations, Iterable):
        raise ModelError("equations must be a list, with one text for each equation.")
    return {f"equation {i}": _source(f"equation {i}", text) for i, text in enumerate(equations, 1)}


def _check_names(**groups: Mapping[str, Any]) -> None:
    seen: dict[str, str] = {}
    for group, members in groups.items():
        if not isinstance(members, Mapping):
            raise ModelError(f"{group} must be a dict from names to values, not {members!r}.")
        for name in members:
            if not isinstance(name, str) or not re.fullmatch(NAME, name):
                raise ModelError(
                    f"In {group}: {name!r} cannot be a name. Use letters, digits and underscores, "
                    "and do not begin with a digit."
                )
            if seen.setdefault(name, group) != group:
                raise ModelError(f"{name!r} is declared twice: in {seen[name]} and in {group}.")


def _checked_pairs(
    pairs: Mapping[tuple[str, str], Any], shocks: list[str]
) -> list[tuple[str, str]]:
    usage = 'correlations must name pairs of different shocks, each pair once: {("e", "u"): 0.3}.'
    if not isinstance(pairs, Mapping):
        raise ModelError(usage)
    for pair in pairs:
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[::-1] in pairs:
            raise ModelError(usage)
        for name in pair:
            if name not in shocks:
                raise ModelError(f"In correlations: {unknown('shock', name, shocks)}")
    return list(pairs)


def _check_counts(equations: list[Equation], variables: list[str]) -> None:
    if not variables:
        raise ModelError("A model needs at least one variable.")
    if len(equations) != len(variables):
        advice = (
            "Declare the missing variable, or drop an equation that the others imply (Walras' law)."
            if len(equations) > len(variables)
            else "Add the missing equation; an exogenous process needs one too."
        )
        raise ModelError(
            f"The model has {counted(len(equations), 'equation')} but "
            f"{counted(len(variables), 'variable')} ({', '.join(variables)}). {advice}"
        )
    used: set[str] = set()
    for equation in equations:
        inside = {date.name for date in dates_in(equation.residual)}.intersection(variables)
        if not inside:
            raise ModelError(
                f"No variable is left in {equation.label} once definitions are substituted, "
                "so it determines nothing."
            )
        used |= inside
    for name in variables:
        if name not in used:
            raise ModelError(f"The variable {name!r} appears in no equation.")
