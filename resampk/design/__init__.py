"""What is known about the samples, checked once and put in the form that groups and patterns use."""

from resampk.design.building import make_design
from resampk.design.design import Design
from resampk.design.model import Model

__all__ = ["Design", "Model", "make_design"]
