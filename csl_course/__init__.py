"""Write a dynamic equilibrium model as it stands in a paper, solve it, and judge the solution."""

from csl_course import models
from csl_course.accuracy.euler import euler_errors
from csl_course.core.errors import (
    CourseError,
    DomainError,
    IndeterminacyError,
    ModelError,
    NoStableSolutionError,
    RankConditionError,
    SimulationError,
    SolutionError,
    SteadyStateError,
)
from csl_course.core.linearization import linearize
from csl_course.core.model import Model
from csl_course.core.rule import Rule
from csl_course.methods.csl import solve_csl
from csl_course.methods.ssl import solve_ssl

__all__ = [
    "CourseError",
    "DomainError",
    "IndeterminacyError",
    "Model",
    "ModelError",
    "NoStableSolutionError",
    "RankConditionError",
    "Rule",
    "SimulationError",
    "SolutionError",
    "SteadyStateError",
    "euler_errors",
    "linearize",
    "models",
    "solve_csl",
    "solve_ssl",
]
