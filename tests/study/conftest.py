import json
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import tate
from tate.study.commands import alternatives
from tate.study.commands.cli import main
from tate.study.report import canvas, dots, figures, maps, objects, pictures


@pytest.fixture(scope="session")
def images():
    return tate.datasets.make_images(80, effect=4, random_state=0)


@pytest.fixture
def study(images, tmp_path, monkeypatch):
    """The table of study/t.csv, whose scans lie beside it. The working folder is its parent."""
    monkeypatch.chdir(tmp_path)
    Path("study/scans").mkdir(parents=True)
    names = [f"scans/{unit}.png" for unit in range(len(images.outcomes))]
    for name, image in zip(names, images.outcomes, strict=True):
        Image.fromarray(image).save(f"study/{name}", compress_level=0)
    table = images.covariates.assign(drug=images.treatment, scan=names)
    table = table.assign(patient=np.arange(len(table)) // 2, p=images.propensity.round(6))
    table.to_csv("study/t.csv", index=False)
    return table


@pytest.fixture
def run(capsys):
    """Run a command line, and require its exit status."""

    def run(command, status=0):
        try:
            returned = main(shlex.split(command))
        except SystemExit as stop:
            returned = stop.code
        out, err = capsys.readouterr()
        assert returned == status, err
        written = Path("out/result.json")
        result = json.loads(written.read_text()) if written.exists() else None
        return SimpleNamespace(out=out, err=err, result=result)

    return run


@pytest.fixture
def assert_written():
    """Require a file of the output folder to hold a frame's numbers exactly."""

    def check(frame, name="effect.csv"):
        numbers = ["t", "estimate", "std_error", "lower", "upper"]
        written = pd.read_csv(f"out/{name}", converters=dict.fromkeys(numbers, float))
        assert list(written) == list(frame)
        assert written.iloc[:, 0].astype(str).tolist() == frame.iloc[:, 0].astype(str).tolist()
        np.testing.assert_array_equal(written[numbers], frame[numbers])

    return check


@pytest.fixture
def undrawn(monkeypatch):
    """Skip the figures and the alternatives, which take most of a small study's time."""
    monkeypatch.setattr(alternatives, "MOST_UNITS", 0)
    for module, names in (
        (figures, ("effects", "companions", "overlap")),
        (maps, ("rows", "regions")),
        (dots, ("by_arm",)),
        (canvas, ("png", "svg", "sheet")),
        (pictures, ("marked",)),
    ):
        for name in names:
            monkeypatch.setattr(module, name, lambda *_: b"")
    for module, name in (
        (pictures, "of_clouds"),
        (pictures, "of_graphs"),
        (objects, "of_objects"),
        (objects, "segmented"),
    ):
        monkeypatch.setattr(module, name, lambda units, *_: [pictures.Picture(b"")] * len(units))
