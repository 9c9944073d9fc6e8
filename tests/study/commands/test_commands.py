"""The command line gives the API's numbers, and a clear message for each mistake."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import fastsil as fs
import tate
from tate.study.commands import analysis

pytestmark = [
    pytest.mark.usefixtures("undrawn"),
    pytest.mark.filterwarnings("ignore::tate.EstimationWarning"),
]
SAMPLES = Path(__file__).parent / "samples"
NUMBERS = ["t", "estimate", "std_error", "lower", "upper"]
MODEL = "estimate study/t.csv --treatment drug --covariates age,severity,site --out out"
ESTIMATE = f"{MODEL} --outcome scan"
CURVES = "curves study/t.csv --outcome scan --out c.npz"


@pytest.fixture(autouse=True)
def _no_benchmarks(request, monkeypatch):
    """Each is one more fit, and only the stored results need them here."""
    if "stored_files" not in request.node.name:
        monkeypatch.setattr(analysis, "BENCHMARKS", 0)


def assert_same_as_api(curves, table, level=0.95, **options):
    covariates, options = table[["age", "severity", "site"]], {"random_state": 0} | options
    effect = tate.estimate(curves, table.drug, covariates, **options)
    written = pd.read_csv("out/effect.csv", converters=dict.fromkeys(NUMBERS, float))
    assert list(written) == ["channel", *NUMBERS]
    pd.testing.assert_frame_equal(written, effect.to_frame(level), check_exact=True)
    test = json.loads(Path("out/result.json").read_text())["test"]
    assert test["p_value"] == effect.test(level).p_value.tolist()


def silhouettes(outcomes, **options):
    return fs.compute_curves(outcomes, fs.Cubical(), fs.Silhouette(), **options)


def outputs():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def test_defaults(run, study, images):
    assert "data show an effect" in run(ESTIMATE).out
    figures = {f"{name}.svg" for name in ("effect", "arms", "units", "examples", "overlap")}
    assert set(outputs()) == {"effect.csv", "effect.png", "report.html", "result.json", *figures}
    assert_same_as_api(silhouettes(images.outcomes), study)


def test_bare_names_in_another_folder(run, study, images):
    study.assign(scan=study.index).to_csv("study/t.csv")
    run(f"{ESTIMATE.replace('study/t.csv', '')} --folder study/scans --covariates age study/t.csv")
    assert_same_as_api(silhouettes(images.outcomes), study)
    shutil.copy("study/scans/1.png", "study/scans/1.tif")
    assert "row 3: there is no file '1'" in run(f"{ESTIMATE} --folder study/scans", 1).err


def test_curve_flags(run, study, images):
    mask = np.zeros((48, 48), dtype=np.uint8)
    mask[:30] = 255
    Image.fromarray(mask).save("study/mask.png")
    study.assign(roi="mask.png").to_csv("study/t.csv")
    run(
        f"{ESTIMATE} --mask roi --degrees 0,1 --construction t --superlevel --grid -10,250,20 "
        "--summary silhouette,landscape,betti,euler --power 0.5 2 --landscape-levels 2 "
        "--essential 3"
    )
    summaries = [
        fs.Silhouette(0.5, 3),
        fs.Silhouette(2, 3),
        fs.Landscape(2, 3),
        fs.Betti(),
        fs.Euler(),
    ]
    masked = [np.ma.array(image, mask=mask == 0) for image in images.outcomes]
    filtration, grid = fs.Cubical((0, 1), "T", True), np.linspace(-10, 250, 20)
    assert_same_as_api(fs.compute_curves(masked, filtration, summaries, grid), study)


def test_model_flags(run, study, images):
    curves = silhouettes(images.outcomes)
    study.assign(drug=np.where(study.drug, "pill", "none")).to_csv("study/t.csv")
    run(
        f"{ESTIMATE} --treated pill --cluster patient --weights age --estimand att --folds 3 "
        "--repeats 2 --clip 0.3 --seed 7 --level 0.9 --jobs 2"
    )
    options = {"estimand": "att", "folds": 3, "repeats": 2, "clip": 0.3, "random_state": 7}
    assert_same_as_api(curves, study, 0.9, clusters=study.patient, weights=study.age, **options)
    for given, propensity in (("p", study.p), ("0.4", 0.4)):
        run(f"{ESTIMATE} --treated pill --method ipw --propensity {given}")
        assert_same_as_api(curves, study, method="ipw", propensity=propensity)


@pytest.mark.parametrize(
    ("suffix", "flags", "filtration"),
    [
        ("csv", "", fs.Alpha()),
        ("npy", "", fs.Alpha()),
        ("npy", "--max-radius 1", fs.Rips((0, 1), 1)),
    ],
)
def test_point_clouds(run, study, suffix, flags, filtration):
    clouds = np.random.default_rng(0).normal(size=(len(study), 15, 2))
    for unit, cloud in enumerate(clouds):
        np.save(f"study/{unit}.npy", cloud)
        np.savetxt(f"study/{unit}.csv", cloud, delimiter=",", header="x,y")
    study.assign(scan=[f"{unit}.{suffix}" for unit in study.index]).to_csv("study/t.csv")
    run(f"{ESTIMATE} {flags}")
    assert_same_as_api(fs.compute_curves(clouds, filtration, fs.Silhouette()), study)


def test_molecules(run, study):
    smiles = ["OC" + "C" * (unit % 5) + "c1ccncc1" * (unit % 3) + "/C=C\\F" for unit in study.index]
    study.assign(scan=smiles).to_csv("study/t.csv")
    run(f"{ESTIMATE} --atom-values mass")
    graphs = [fs.Graph.from_smiles(text, "mass") for text in smiles]
    assert_same_as_api(fs.compute_curves(graphs, fs.GraphSublevel(), fs.Betti()), study)
    assert "with --essential VALUE" in run(f"{ESTIMATE} --power 1").err
    study.assign(scan=["C1CC", *smiles[1:-1], "water"]).to_csv("study/t.csv")
    message = run(ESTIMATE, 1).err
    assert "row 2: RDKit cannot read" in message
    assert "row 81: RDKit cannot read" in message


def test_real_scans_and_molecules(run, study, shared_data):
    scans = sorted(shared_data.glob("ct/*/*.png"))[::12][: len(study)]
    study.assign(scan=scans).to_csv("study/t.csv")
    run(f"{ESTIMATE} --channel 0")
    assert_same_as_api(silhouettes([fs.read_image(scan, 0) for scan in scans]), study)
    smiles = pd.read_csv(shared_data / "molecules/geom_drugs_test.csv").smiles[: len(study)]
    study.assign(scan=smiles).to_csv("study/t.csv")
    run(f"{ESTIMATE} --essential 17")
    graphs, summary = map(fs.Graph.from_smiles, smiles), fs.Silhouette(essential=17)
    assert_same_as_api(fs.compute_curves(list(graphs), fs.GraphSublevel(), summary), study)


def test_saved_curves_follow_their_units_and_need_no_scans(run, study, images):
    run(f"{CURVES} --grid 0,255")
    shutil.rmtree("study/scans")
    fewer = study[::-1][:70]
    fewer.to_csv("study/t.csv")
    run(f"{MODEL} --curves c.npz")
    assert_same_as_api(
        silhouettes(images.outcomes[fewer.index], grid=np.linspace(0, 255, 100)), fewer
    )
    assert "--power cannot change saved" in run(f"{MODEL} --curves c.npz --power 2", 1).err
    study.replace("scans/3.png", "new.png").to_csv("study/t.csv")
    assert "row 5: 'new.png'" in run(f"{MODEL} --curves c.npz", 1).err


def test_curves_from_python_are_matched_by_order(run, study, images):
    (curves := silhouettes(images.outcomes)).save("c.npz")
    assert "by order" in run(f"{MODEL} --curves c.npz").err
    assert_same_as_api(curves, study)
    study[1:].to_csv("study/t.csv")
    assert "80 units, but the table has 79" in run(f"{MODEL} --curves c.npz", 1).err


def paths_of(value, prefix=""):
    """Every key of a JSON value, with the keys above it."""
    if isinstance(value, list):
        return set().union(*(paths_of(item, prefix) for item in value))
    if isinstance(value, dict):
        return set().union(*(paths_of(item, f"{prefix}/{key}") for key, item in value.items()))
    return {prefix}


@pytest.mark.parametrize("version", [1, 2])
def test_stored_files_of_each_version(run, tmp_path, monkeypatch, version):
    """Each sample's command reads saved curves of its own version, and loses no key."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SAMPLES, ".", dirs_exist_ok=True)
    stored = json.loads(Path(f"result-v{version}.json").read_text())
    assert fs.Curves.load(stored["settings"]["curves"]).metadata["tate"]["version"] == version
    result = run(stored["command"].removeprefix("tate ")).result
    assert (result["format"], result["version"]) == ("tate result", version)
    assert paths_of(stored | {"versions": {}}) <= paths_of(result)
    for key in stored.keys() & {"n_treated", "n_control", "counts", "channels", "excluded", "arms"}:
        assert result[key] == stored[key]


def test_saved_curves_of_version_3(run, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))
    assert fs.Curves.load("curves-v3.npz").metadata["tate"]["version"] == 3
    done = run("estimate study.csv --curves curves-v3.npz --treatment drug --out out", 1)
    assert "could not be read when the curves were saved" in done.err
    done = run("estimate study.csv --curves curves-v3.npz --dose dose --skip-unreadable --out out")
    assert done.result["settings"]["curve_flags"]["atom_values"] == "mass"


def test_all_problems_come_at_once_before_any_work(run, study, monkeypatch):
    monkeypatch.setattr(fs, "compute_curves", None)
    os.remove("study/scans/1.png")
    Path("study/scans/2.png").write_text("not a scan")
    Image.fromarray(np.ones((9, 9), dtype=np.uint16)).save("study/scans/3.png")
    table = study.astype(object)
    table.loc[4, "age"], table.loc[6, "p"] = "old", 1
    table.to_csv("study/t.csv")
    message = run(f"{ESTIMATE} --propensity p --cluster ward --cliques", 1).err
    for part in [
        "row 3: there is no file 'scans/1.png'",
        "row 4: cannot read",
        "16-bit, 1 file: 'scans/3.png' (row 5)",
        "'old' in row 6",
        "'1' in row 8",
        "no column 'ward'",
        "--cliques applies only",
    ]:
        assert part in message
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("", 2, "usage"),
        (MODEL, 2, "--outcome"),
        (f"{ESTIMATE} --covariate age", 2, "did you mean --covariates?"),
        (ESTIMATE.replace("--treatment", "--treatmnet"), 2, "did you mean --treatment?"),
        (f"{ESTIMATE} --randomised", 2, "did you mean --randomized?"),
        (f"{ESTIMATE} -cluster=patient", 2, "did you mean --cluster?"),
        (f"{ESTIMATE} --roi scan", 2, "did you mean --mask?"),
        (f"{CURVES} --treatment drug", 2, "belongs to `tate estimate`"),
        (f"{ESTIMATE} --dose age", 2, "either"),
        (f"{ESTIMATE} --visit site", 2, "needs --subject"),
        (f"{ESTIMATE} --resample 0", 2, "above 0"),
        (f"{ESTIMATE} --resample 1", 1, "row 2"),
        (f"{ESTIMATE} --threshold 1", 1, "only to --signed-distance"),
        (f"{ESTIMATE} --baseline scan", 1, "must differ"),
        (f"{ESTIMATE} --grid 5,1", 2, "LOW < HIGH"),
        (f"{ESTIMATE} --power -1", 2, "--power"),
        (f"{ESTIMATE} --covariates a, b", 2, "a,b,c"),
        (f"{ESTIMATE} --folder absent", 1, "not a folder"),
        (f"{ESTIMATE} --level 95", 2, "--level"),
        (f"{ESTIMATE} --degrees 7", 1, "degrees must be"),
        (f"{ESTIMATE} --summary betti --power 2", 1, "--power applies only"),
        (f"{ESTIMATE} --folds 60", 1, "too few for 60 folds"),
        (f"{ESTIMATE} --covariates drug", 1, "cannot be a covariate"),
        (f"{ESTIMATE} --propensity 2", 1, "between 0 and 1"),
        (f"{ESTIMATE} --channel 5", 1, "row 2: cannot read"),
        (f"{ESTIMATE} --mask age", 1, "there is no file"),
        (f"{ESTIMATE} --out study/t.csv", 1, "choose another --out"),
        (f"{ESTIMATE} --scheduler nowhere://x", 1, "cannot reach a Dask scheduler"),
        (f"{MODEL} --outcome age", 1, "--folder DIR"),
        (f"{MODEL} --curves study/t.csv", 1, "Curves.save"),
        (ESTIMATE.replace("t.csv", "u.csv"), 1, "No such file"),
        (ESTIMATE.replace("t.csv", "scans"), 1, "is a folder"),
        (ESTIMATE.replace("t.csv", "scans/0.png"), 1, "not a table"),
        (f"{CURVES} --out study/t.csv", 1, "would overwrite"),
    ],
)
def test_mistakes(run, study, command, status, message):
    assert message in run(command, status).err


def test_help_and_version(run):
    assert run("--version").out == f"tate {fs.__version__}\n"
    first_group = run("estimate --help").out.split("\n\n")[2]
    assert re.findall(r"^  (--\w+)", first_group, re.MULTILINE) == [
        "--outcome", "--treatment", "--covariates", "--out",
    ]  # fmt: skip


def test_colour_gets_one_notice_and_mixed_scales_need_consent(run, study):
    for unit in (0, 1):
        Image.new("RGB", (9, 9), (9, 99, 199)).save(f"study/scans/{unit}.png")
    np.save("study/a.npy", np.ones((9, 9)))
    study.replace("scans/2.png", "a.npy").to_csv("study/t.csv")
    done = run(f"{ESTIMATE} --allow-mixed-scales")
    assert done.err.count("luma weights") == 1
    assert "(rows 2, 3: 0.png, 1.png)" in done.result["warnings"][0]
    assert "none was rescaled" in done.result["notices"][0]


def test_unreadable_units_are_excluded_by_arm(run, study, images):
    lost = [*study.index[study.drug == 1][:2], study.index[study.drug == 0][-1]]
    cut = Path("study", study.scan[lost[2]])
    cut.write_bytes(cut.read_bytes()[:100])  # its header is whole, so only decoding shows it
    assert f"row {lost[2] + 2}: cannot read" in run(ESTIMATE, 1).err
    os.remove(Path("study", study.scan[lost[0]]))
    study.replace(study.scan[lost[1]], "").to_csv("study/t.csv")
    run(f"{CURVES} --skip-unreadable")
    assert "--skip-unreadable" in run(f"{MODEL} --curves c.npz", 1).err
    for command in (ESTIMATE, f"{MODEL} --curves c.npz"):
        done = run(f"{command} --skip-unreadable")
        arms = {unit["row"] - 2: unit["arm"] for unit in done.result["excluded"]}
        assert arms == dict(zip(lost, ["treated", "treated", "control"], strict=True))
        assert "Left out: 2 units of the arm '1'" in done.out
        assert "cut short" in Path("out/report.html").read_text()
        assert_same_as_api(silhouettes(np.delete(images.outcomes, lost, 0)), study.drop(lost))


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("successes", [0, 3])
def test_a_failed_write_leaves_earlier_results_whole(run, study, monkeypatch, step, successes):
    command = "estimate study/t.csv --outcome scan --treatment drug --where patient<20 --out out"
    run(command)
    before, real, calls = outputs(), getattr(os, step), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == successes + 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(*arguments)

    monkeypatch.setattr(os, step, failing)
    message = run(f"{command} --seed 1", 1).err
    assert re.search(r"cannot write out.\w+\.\w+: No space.* earlier results are kept", message)
    assert outputs() == before


def test_a_store_spares_the_reading(run, study, monkeypatch):
    run(f"{ESTIMATE} --store kept --no-examples")
    before = outputs()
    monkeypatch.setattr(fs.Scan, "_reading", None)
    run(f"{ESTIMATE} --store kept --no-examples")
    assert outputs() == before


def test_a_dask_cluster_gives_the_same_numbers(run, study, images):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, **local) as cluster:
        run(f"{ESTIMATE} --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 0
    assert_same_as_api(silhouettes(images.outcomes), study)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c(study):
    noise = np.random.default_rng(0).random((1000, 1000), dtype=np.float32)
    np.save("study/big.npy", noise)
    pd.DataFrame({"scan": ["big.npy"] * 2000}).to_csv("study/t.csv")
    with subprocess.Popen(
        [sys.executable, "-m", "tate", *CURVES.split()],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Computing"))
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130
    assert "interrupted" in message
    assert "Traceback" not in message
    assert not Path("c.npz").exists()


def test_colour_arrays_of_many_sizes_get_one_warning(run, study):
    for unit in range(3):
        np.save(f"study/{unit}.npy", np.ones((20 + unit, 20, 3)))
    Path("study/t.csv").write_text("scan\n0.npy\n1.npy\n2.npy")
    assert run(CURVES).err.count("looks like a colour") == 1


def test_a_degree_that_the_images_cannot_have_is_pointed_out(run, study):
    assert "no features in H2" in run(f"{CURVES} --degrees 0,2").err
    assert "no features" not in run(f"{CURVES} --degrees 0,1").err


def test_files_that_were_found_bring_no_advice_on_folders(run, study):
    np.save("study/mask.npy", np.ones((2, 2)))
    study.assign(roi="mask.npy").to_csv("study/t.csv")
    message = run(f"{CURVES} --mask roi", 1).err
    assert "its mask has (2, 2)" in message
    assert "--folder" not in message
