"""3D Slicer's segments, in a NRRD file. Those that overlap lie in layers, each with its labels."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.pixels import Notes, Pixels


def with_segments(image: Header, fields: dict[str, Any]) -> Header:
    segments = _segments(fields)
    if not segments:
        return image
    spare = itertools.count(max(value for _, value in segments) + 1)
    names, renumbered = {}, {}
    for (layer, value), name in segments.items():
        number = value
        if value in names:
            number = renumbered[layer, value] = next(spare)
        names[number] = name
    shared = {value for _, value in renumbered} | set(renumbered.values())

    def layers() -> list[Pixels]:
        dtype = np.min_scalar_type(max(names))
        volumes = [image.decode(layer, []) for layer in range(image.n_parts)]
        for (layer, value), number in renumbered.items():
            volumes[layer] = np.where(volumes[layer] == value, dtype.type(number), volumes[layer])
        return volumes

    def labels(wanted: Labels, notes: Notes) -> Pixels:
        volumes = layers()
        chosen = np.max([v if wanted is None else v * np.isin(v, wanted) for v in volumes], axis=0)
        return np.asarray(chosen if chosen.any() else np.max(volumes, axis=0))

    return dataclasses.replace(
        image,
        labels=labels if image.n_parts > 1 else None,
        names=names,
        shared=frozenset(shared),
    )


def _segments(fields: dict[str, Any]) -> dict[tuple[int, int], str]:
    """Names by layer and value. Before Slicer 4.11, each segment was a layer of 0 and 1."""
    segments: dict[tuple[int, int], str] = {}
    for index in itertools.count():
        name, value = (fields.get(f"Segment{index}_{key}") for key in ("Name", "LabelValue"))
        if name is None and value is None:
            break
        layer = fields.get(f"Segment{index}_Layer", index if value is None else 0)
        segments.setdefault((int(layer), int(value or 1)), name or "")
    return segments
