"""Cells of simulated runs, seeded by their names and kept on disk as they finish."""

import json
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bench.calibration.pools import by_shape, cached, ct_slices, orbit_pool

SEEDS = {"choose": 1, "report": 7}  # once its results have guided a change, raise "report"
SAVE_EVERY = 20


@dataclass(frozen=True)
class Study:
    data: Path
    out: Path
    seeds: str
    runs: int
    only: tuple[str, ...]

    @cached_property
    def slices(self) -> np.ndarray:
        return cached(self.out / "ct.npy", lambda: ct_slices(self.data / "ct"))

    @cached_property
    def pools(self) -> dict[str, np.ndarray]:
        """The two pools of silhouettes."""
        return {"CT": by_shape(self.slices), "ORBIT": cached(self.out / "orbit.npy", orbit_pool)}

    @cached_property
    def betti(self) -> np.ndarray:
        return by_shape(self.slices[:, 1:])

    def wants(self, name: str) -> bool:
        return any(part in name for part in self.only)

    def cell(self, name: str, experiment: Callable, runs: int | None = None) -> dict:
        """Return each measure of ``experiment(rng)`` as an array whose first axis is the run."""
        key, runs = zlib.crc32(name.encode()), runs or self.runs
        path = self.out / f"{self.seeds}{SEEDS[self.seeds]}-{key:08x}.json"
        done = json.loads(path.read_text()) if path.exists() else []
        for run in range(len(done), runs):
            result = experiment(np.random.default_rng([SEEDS[self.seeds], key, run]))
            done.append({measure: np.asarray(x).tolist() for measure, x in result.items()})
            if len(done) % SAVE_EVERY == 0 or len(done) == runs:
                path.with_suffix(".part").write_text(json.dumps(done))
                path.with_suffix(".part").replace(path)
        print(f"{name}: {runs} runs", file=sys.stderr)
        return {measure: np.array([run[measure] for run in done[:runs]]) for measure in done[0]}
