"""Compile the tracker's and the planner's kernels for the scenarios that are named."""

import sys

from tracking_core.pipeline import Pipeline
from tracking_core.rehearsal import rehearse
from tracking_core.simulation.scenario import load_scenario

for name in sys.argv[1:]:
    settings = load_scenario(name).settings
    Pipeline(settings).warm_up()
    rehearse(settings)
