"""Matches a collection of 3D scans to each other, point for point.

    run = isomush.match("scans/", "run")
    run.map("anna", "ben")

All the work is done by the `isomush` command, which is installed with this package.
"""

from importlib.metadata import version

from ._command import Error
from ._match import match
from ._model import Difference, Model, Regression
from ._run import Meshes, Run, open

__all__ = ["Difference", "Error", "Meshes", "Model", "Regression", "Run", "match", "open"]
__version__ = version("isomush")
