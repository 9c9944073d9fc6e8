"""Simulated, confounded studies whose true effect is known.

In each, older and sicker units are treated more often, and their outcomes differ in shape anyway.
So the plain difference between the arms is biased, and adjusting for the covariates removes that.
"""

from tate.datasets.designs import (
    DesignDataset,
    make_arms,
    make_doses,
    make_follow_up,
    make_gradient,
    make_missing,
    make_noncompliance,
)
from tate.datasets.two_arms import (
    Dataset,
    make_graphs,
    make_images,
    make_local_change,
    make_point_clouds,
)
from tate.datasets.visits import VisitDataset, make_dropout, make_switching

__all__ = [
    "Dataset",
    "DesignDataset",
    "VisitDataset",
    "make_arms",
    "make_doses",
    "make_dropout",
    "make_follow_up",
    "make_gradient",
    "make_graphs",
    "make_images",
    "make_local_change",
    "make_missing",
    "make_noncompliance",
    "make_point_clouds",
    "make_switching",
]

for _name in __all__:  # pickles name this module, wherever a class is defined
    globals()[_name].__module__ = __name__
