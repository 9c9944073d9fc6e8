"""The table stage, from a file to a checked design and each unit's checked file or points.

pandas parses the same file, and checks nothing. Where rows name files, the peer's time has one read
of each file's first bytes too.
"""

import os
import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

import fastsil as fs
from bench.timing import pinned, race
from tate.study.commands.arguments import parse
from tate.study.commands.outcomes import read_outcomes
from tate.study.findings import Findings
from tate.study.tables.points import read_clouds
from tate.study.tables.request import Request
from tate.study.tables.study import read_study

ROWS, POINTS, CLOUDS = 100_000, 1_000_000, 1000
COVARIATES = "age,weight,sex,site,smoker,visit"
TEMPLATE = "scans/sub-{id:06}.png"


def units() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "drug": rng.integers(0, 2, ROWS),
            "age": np.where(rng.random(ROWS) < 0.01, -9999, rng.integers(18, 90, ROWS)),
            "weight": rng.normal(75, 12, ROWS).round(4),
            "sex": rng.choice(["F", "M"], ROWS),
            "site": rng.choice(["Zürich", "Lyon", "Oslo", "Pilot"], ROWS, p=[0.33] * 3 + [0.01]),
            "smoker": rng.choice(["yes", "no"], ROWS),
            "visit": (np.datetime64("2020-01-01") + rng.integers(0, 1500, ROWS)).astype(str),
            "patient": [f"P{n // 4}" for n in range(ROWS)],
        }
    )


def table_stage(path: Path) -> int:
    findings = Findings()
    request = Request(
        path,
        outcome=TEMPLATE,
        treatment="drug",
        covariates=[COVARIATES],
        cluster="patient",
        where=["site!=Pilot"],
        missing=["-9999"],
    )
    study = read_study(request, findings)
    options = parse(["curves", str(path), "--outcome", TEMPLATE, "--out", "unused", "--quiet"])
    outcomes = read_outcomes(study.table, options, findings)
    findings.raise_problems()
    return len(outcomes.units) + len(study.left_out)


def first_bytes(paths: list[str]) -> None:
    for path in paths:
        file = os.open(path, os.O_RDONLY)
        os.read(file, 64)
        os.close(file)


def long_table(path: Path) -> int:
    findings, request = (
        Findings(),
        Request(path.with_name("wells.csv"), outcome="well", points=path),
    )
    clouds = read_clouds(request, read_study(request, findings).table, "well", findings)
    return sum(map(len, clouds.units.values()))


def point_file(path: Path) -> int:
    return len(fs.read_points(path))


def write_files(folder: Path, only: str) -> list[tuple[str, str, Any, Any]]:
    """Return, for each kind of work, its name, its file, our reader and pandas'."""
    frame, german = units(), {"sep": ";", "decimal": ","}
    (folder / "scans").mkdir()
    for unit in frame.id:  # links, since so many files take minutes to write and to delete
        if not unit % 1000:
            Image.new("L", (8, 8)).save(image := folder / f"{unit}.png")
        (folder / TEMPLATE.format(id=unit)).hardlink_to(image)
    frame.to_csv(folder / "a.csv", index=False)
    frame.to_csv(folder / "b.csv.gz", index=False, **german)
    frame.to_parquet(folder / "c.parquet")
    frame.to_stata(folder / "d.dta", version=118, write_index=False)
    if only in f"{ROWS:,} rows, xlsx":  # which takes long to write
        frame.to_excel(folder / "e.xlsx", index=False)
    rng = np.random.default_rng(1)
    cells = pd.DataFrame(rng.uniform(0, 1000, (POINTS, 3)).round(2), columns=["x", "y", "area"])
    cells[:ROWS].to_csv(folder / "cloud.csv", index_label="id")
    cells.assign(well=rng.integers(0, CLOUDS, POINTS)).to_csv(folder / "cells.csv", index=False)
    pd.DataFrame({"well": range(CLOUDS)}).to_csv(folder / "wells.csv", index=False)
    rows = f"{ROWS:,} rows"
    return [
        (f"{rows}, CSV", "a.csv", table_stage, pd.read_csv),
        (
            f"{rows}, gzip and decimal commas",
            "b.csv.gz",
            table_stage,
            partial(pd.read_csv, **german),
        ),
        (f"{rows}, Parquet", "c.parquet", table_stage, pd.read_parquet),
        (f"{rows}, Stata", "d.dta", table_stage, pd.read_stata),
        (f"{rows}, xlsx", "e.xlsx", table_stage, partial(pd.read_excel, engine="calamine")),
        (f"{POINTS:,} points of {CLOUDS:,} units", "cells.csv", long_table, pd.read_csv),
        (f"a file of {ROWS:,} points", "cloud.csv", point_file, pd.read_csv),
    ]


def run(options: Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder, pinned(1):
        for work, name, *readers in write_files(Path(folder), options.only):
            if options.only not in work:
                continue
            ours, theirs = (partial(read, Path(folder, name)) for read in readers)
            if ours() != len(theirs()):
                raise AssertionError(f"{work}: some rows were neither used nor counted")
            if readers[0] is table_stage:
                heads = partial(
                    first_bytes, [f"{folder}/{TEMPLATE.format(id=n)}" for n in range(ROWS)]
                )
                seconds, *parts = race(ours, theirs, heads, rounds=min(options.rounds, 2))
                peer, note = (
                    "pandas, and each file's first bytes",
                    "ours also checks the design, and finds and checks each file",
                )
            else:
                seconds, *parts = race(ours, theirs, rounds=options.rounds)
                peer, note = "pandas, parsing alone", "ours also checks the cells and the columns"
            options.results.add(work, seconds, peer, sum(parts), note)
