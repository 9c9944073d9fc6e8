"""What one of a unit's curves is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Channel:
    """One curve of each unit: how it was made, and the plain words for it.

    Attributes
    ----------
    label : str
        Its name in ``curves.labels``.
    degree : int or None
        0 for components, 1 for loops, 2 for cavities; None for an Euler curve, or if unknown.
    summary : {"silhouette", "landscape", "betti", "euler"} or None
    view : str
        Which of the filtration's several sweeps it is, such as a direction.
    region : str
        The tile or atlas region that it is of, if any.
    feature : str or None
        What its bars stand for, in the plural.
    axis, unit : str
        What the grid measures, and in what.
    place : str
        A template that words a value on the grid, to follow "at".
    guide : str
        How to read the grid, in a sentence or two.

    Examples
    --------
    >>> import fastsil as fs
    >>> curves = fs.compute_curves([[[0, 2, 1]]], fs.Cubical(), fs.Betti())
    >>> channel = curves.channels[0]
    >>> channel.degree, channel.summary, channel.feature, channel.axis
    (0, 'betti', 'dark spots', 'intensity')
    """

    label: str
    degree: int | None = None
    summary: str | None = None
    view: str = ""
    region: str = ""
    feature: str | None = None
    axis: str = "filtration value t"
    unit: str = ""
    place: str = "t = {}"
    guide: str = ""

    @property
    def axis_label(self) -> str:
        """The axis with its unit, for a plot."""
        return f"{self.axis} ({self.unit})" if self.unit else self.axis
