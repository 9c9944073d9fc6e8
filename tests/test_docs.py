"""The README's and the manual's examples run, and their links and flags exist."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import fastsil as fs
import tate
from tate.study.commands.arguments import parse
from tate.study.commands.cli import main
from tate.study.commands.flags import FLAGS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "command-line.md"


def blocks(page, languages):
    """Yield each fenced block with its first line's number."""
    text = page.read_text(encoding="utf-8")
    for match in re.finditer(rf"^```(?:{languages})\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        yield text.count("\n", 0, match.start(1)), match[1]


def commands(page):
    for _, block in blocks(page, "sh|bash|console"):
        for line in block.replace("\\\n", " ").splitlines():
            if match := re.match(r"(?:\$ )?(?:\S*/)?tate (.*)", line):
                yield shlex.split(match[1], comments=True)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


# Every other page is about an outcome or a result.
UNILLUSTRATED = (
    "api architecture changelog command-line contributing files flags formats install scale"
)


def test_the_site_builds_whole(tmp_path):
    """Building it runs the examples. It is one test, so that it is built once."""
    build = [sys.executable, "-m", "sphinx", "-q", "-W", "--keep-going", ROOT / "docs", tmp_path]
    built = subprocess.run(build, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    site = {page.stem: page.read_text(encoding="utf-8") for page in tmp_path.glob("*.html")}
    for module in fs, tate, tate.datasets:
        names = {f"{module.__name__}.{name}" for name in module.__all__} - {"tate.datasets"}
        assert names <= set(re.findall(r'id="([\w.]+)"', site["api"]))
    assert {flag.name for flag in FLAGS} <= set(re.findall(r"[\w-]+", site["flags"]))
    pages = {page.stem for page in PAGES} - {"README", "CONTRIBUTING", "CHANGELOG"}
    assert {name for name in pages if "<img" not in site[name]} <= set(UNILLUSTRATED.split())
    assert not re.findall(r'<(?:script|link|img)[^>]*="(?:https?:)?//', "".join(site.values()))
    assert "silhouett" in (tmp_path / "searchindex.js").read_text(encoding="utf-8")


def test_the_readme_s_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec(next(blocks(ROOT / "README.md", "python"))[1], namespace)
    plt.close("all")
    assert namespace["effect"].test().joint_p_value < 0.05


@each([page for page in PAGES if any(commands(page))])
def test_commands_are_valid(page):
    for argv in commands(page):
        if not {"--help", "--version"} & set(argv):
            assert parse(argv).command == argv[0]


def test_the_tutorial_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = list(commands(TUTORIAL))
    assert {argv[0] for argv in steps} == {"demo", "estimate", "curves", "power"}
    for argv in steps:
        assert main(argv) == 0


def test_the_page_on_scans_leads_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "scans.md"
    exec(next(blocks(page, "python"))[1], {})
    assert [main(argv) for argv in commands(page)] == [0, 0]
    assert "2 × 1 × 1 mm" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


@each(PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
