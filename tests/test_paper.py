"""The reproduction of the paper follows its protocol."""

import numpy as np
import pytest
from PIL import Image
from scipy.special import expit

from bench.paper import design, experiments, runner
from bench.paper.__main__ import main


def test_errors_follow_their_definitions():
    grid = np.linspace(0, 2, 30)
    estimates = np.random.default_rng(0).normal(size=(20, 30))
    l1, _, std = runner.errors(estimates, estimates.mean(axis=0) + 3, grid) / np.sqrt(2)
    assert (l1, std) == pytest.approx((6, np.sqrt(np.cov(estimates.T).mean())))


def test_noise_is_the_l1_of_an_unbiased_estimator():
    runs = np.random.default_rng(0).normal(size=(300, 20, 30))
    l1, noise, _ = np.mean([runner.errors(run, 0, np.arange(30)) for run in runs], axis=0)
    assert l1 == pytest.approx(noise, rel=0.05)


def test_confounding_sorts_the_second_half():
    x, treatment = design.assign(20_000, True, np.random.default_rng(0))
    x1, x2, x3, x4, x5 = x.T
    linear = -0.5 * x1 - 0.1 * x2 + 0.6 * x3 + 0.1 * x4 + 0.1 * x5
    chance = expit(linear + 0.5 * x2 * x3 - 0.7 * x1 * x3)
    assert (np.diff(chance[10_000:]) > 0).all()
    assert np.abs((treatment - chance).reshape(4, -1).mean(axis=1)).max() < 0.03
    np.testing.assert_allclose(x[:10_000].var(axis=0), 0.5, atol=0.03)


def test_orbit_uses_the_new_x():
    (x, y), (new_x, new_y) = experiments.orbits(np.array([4.1]), np.random.default_rng(0), 2)[0]
    assert new_x == (x + 4.1 * y * (1 - y)) % 1
    assert new_y == (y + 4.1 * new_x * (1 - new_x)) % 1


def test_one_command_writes_everything(tmp_path, monkeypatch):
    """The timing also checks each experiment's silhouettes against GUDHI's."""
    rng = np.random.default_rng(0)
    for kind in ("COVID", "non-COVID"):
        (tmp_path / kind).mkdir()
        Image.fromarray(rng.integers(0, 256, (9, 9), np.uint8)).save(tmp_path / kind / "a.png")
    (tmp_path / "m.csv").write_text("SMILES\nOc1ccccc1\nOc1ccc2ccccc2c1\nCC\n")
    for kind in (experiments.Scans, experiments.Molecules, experiments.Orbits):
        monkeypatch.setattr(kind, "n_units", 80)
    forest = design.RandomForestClassifier
    monkeypatch.setattr(design, "RandomForestClassifier", lambda _: forest(5))
    folders = [f"--{name}={tmp_path}" for name in ("ct", "molecules", "out")]
    main([*folders, "--draws=1", "--repetitions=2", "--timed=4", "--jobs=1"])
    tables = [tmp_path / f"{name}.csv" for name in ("errors", "signs", "tests", "timing")]
    report = "".join(table.read_text(encoding="utf-8") for table in tables)
    assert report.count(",AIPW,") == 15
    assert "nan" not in report
    assert len(list(tmp_path.glob("paper-*.png"))) == 5


def test_missing_data_are_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([f"--ct={tmp_path}"])
    assert "COVID" in capsys.readouterr().err
