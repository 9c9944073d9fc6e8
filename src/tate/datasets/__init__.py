"""Simulated, confounded studies whose true effect is known.

In each, older and sicker units are treated more often, and their outcomes differ in shape anyway.
So the plain difference between the arms is biased, and adjusting for the covariates removes that.
"""

from tate.datasets.designs import (
    DesignDataset,
    make_arms,
    make_doses,
    make_follow_up,
    make_noncompliance,
)
from tate.datasets.two_arms import Dataset, make_graphs, make_images, make_point_clouds

__all__ = [
    "Dataset",
    "DesignDataset",
    "make_arms",
    "make_doses",
    "make_follow_up",
    "make_graphs",
    "make_images",
    "make_noncompliance",
    "make_point_clouds",
]

for _name in __all__:  # pickles name this module, wherever a class is defined
    globals()[_name].__module__ = __name__
