"""The course's figure style, and the helper that builds its explorers."""

from csl_course.display.contest import plot_comparison
from csl_course.display.explorer import Explorer, choice, explore, slider
from csl_course.display.figures import style, use_style

__all__ = ["Explorer", "choice", "explore", "plot_comparison", "slider", "style", "use_style"]
