"""The course's economies. Each takes parameters as keywords: `models.growth(beta=0.98)`."""

from csl_course.models.business_cycles import rbc_leisure, rbc_log
from csl_course.models.distortions import baxter
from csl_course.models.jaimovich_rebelo import balanced_growth, unbalanced_growth
from csl_course.models.monetary import new_keynesian
from csl_course.models.neoclassical import brock_mirman, growth
from csl_course.models.sectors import two_sectors
from csl_course.models.taxes import announced_reform, progressive_tax, unstable_fiscal

__all__ = [
    "announced_reform",
    "balanced_growth",
    "baxter",
    "brock_mirman",
    "growth",
    "new_keynesian",
    "progressive_tax",
    "rbc_leisure",
    "rbc_log",
    "two_sectors",
    "unbalanced_growth",
    "unstable_fiscal",
]
