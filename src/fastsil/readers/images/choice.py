"""Which scene and time to read, in a file that names its axes."""

from dataclasses import dataclass

SCENES, TIMES = "scenes", "time points"
ARGUMENTS = {SCENES: "scene", TIMES: "time"}


@dataclass(frozen=True)
class Choice:
    scene: int | None = None
    time: int | None = None
    of_mask: bool = False  # a mask without such an axis serves every scene or time

    @property
    def is_made(self) -> bool:
        return self.scene is not None or self.time is not None

    def is_needed(self, axes: dict[str, int]) -> bool:
        """Otherwise the channel chooses along the one further axis, whatever that is."""
        return self.is_made or sum(n > 1 for n in axes.values()) > 1

    def index(self, axis: str, axes: dict[str, int]) -> int:
        name, n = ARGUMENTS[axis], axes.get(axis, 1)
        index: int | None = getattr(self, name)
        if n == 1 and (self.of_mask or not index):
            return 0
        if index is None:
            names = [f"{ARGUMENTS.get(each, 'channel')}=" for each in axes if axes[each] > 1]
            raise ValueError(f"it has {listed(axes)}; choose by {' and '.join(names)}, from 0")
        if index >= n:
            raise ValueError(f"it has no {name} {index}; its last is {name} {n - 1}")
        return int(index)

    def check_unmade(self) -> None:
        if self.is_made and not self.of_mask:
            raise ValueError(
                "only TIFF, OME-Zarr, CZI, ND2 and LIF name their scenes and times; if it holds "
                "several images, choose a channel instead"
            )


def listed(axes: dict[str, int]) -> str:
    return " of ".join(f"{n} {axis}" for axis, n in axes.items() if n > 1)


def check_one_left(axes: dict[str, int]) -> None:
    if sum(n > 1 for n in axes.values()) > 1:
        raise ValueError(f"it has {listed(axes)}; save one volume in a file, or its channels")


NO_CHOICE = Choice()
