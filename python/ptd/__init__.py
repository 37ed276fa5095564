"""Finds sparse, smooth or piecewise-constant patterns in multi-way data, and fills its gaps.

    run = ptd.tune(frame, modes=["site", "week"], values=["count"], transform="log1p", rank=3)
    run.factors["week"], run.impute(), run.plot()

The programs ptd and starter do all the work. This package passes them data, and labels what they return.
"""

from importlib import metadata

from ._errors import InputError, JobError, PtdWarning
from ._jobs import Job, fit, tune
from ._run import Run, load

__all__ = ["InputError", "Job", "JobError", "PtdWarning", "Run", "fit", "load", "tune"]

try:
    __version__ = metadata.version("ptd")
except metadata.PackageNotFoundError:  # a source tree
    __version__ = "devel"
