"""Puts uPlot's two files in the wheel, so that an install does without the package that carries them.

That package is meant for notebooks, and depends on IPython, which would take a sixth of the install.
"""

from importlib.util import find_spec
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PAGE_FILES = "controller/outputs/web/static"


class IncludeUplot(BuildHookInterface):
    def initialize(self, version, build_data):
        uplot = find_spec("uplot")
        if version == "editable" or not uplot:  # the page then takes them from the package
            build_data["dependencies"].append("uplot-python>=1.1")
            return
        for name in ("uPlot.iife.js", "uPlot.min.css"):
            source = Path(uplot.origin).parent / "static" / name
            build_data["force_include"][str(source)] = f"{PAGE_FILES}/{name}"
