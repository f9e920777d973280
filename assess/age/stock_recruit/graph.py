"""A stock-recruit curve with lognormal errors, in PyMC. A VPA fits the same graph to its own pairs."""

from collections.abc import Mapping
from typing import Any

import pytensor.tensor as pt

from assess.age.biology.recruitment import Recruitment
from assess.components.graph import Graph
from assess.components.observation import INDEX, Independent


def observe_pairs(graph: Graph, recruitment: Recruitment, values: Mapping[str, Any], phi0: Any) -> None:
    """Observe the data `log_recruits`, given the data `ssb`. `phi0` is unfished SSB for each recruit."""
    a, b = recruitment.parameters(values, phi0, pt)
    centre = recruitment.log_median(graph.data["ssb"], a, b, values["sigma_R"], pt)
    graph.observe(INDEX, Independent(graph.data["log_recruits"], centre, values["sigma_R"]))
