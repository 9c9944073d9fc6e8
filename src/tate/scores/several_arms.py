"""Any number of arms, each against the first."""

from tate.inference.influence import Contrast
from tate.scores.augmented import difference


def against_control(means: list[Contrast]) -> list[Contrast]:
    """The contrasts share the arms' scores, and so need no memory of their own."""
    return [difference(mean, means[0]) for mean in means[1:]]
