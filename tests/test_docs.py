"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from launching import hpclat, python

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """As the demo leaves it, but with a shorter chain."""
    folder = tmp_path_factory.mktemp("docs")
    hpclat(
        "run", ROOT / "configs/demo.toml", "--set", "configurations=20", "--set", "solver.tolerance=1e-5", cwd=folder
    )
    return folder


@pytest.mark.parametrize("name", [page.name for page in PAGES if blocks(page, "python") and page.stem != "tutorial"])
def test_python_examples(name, folder):
    (page,) = (page for page in PAGES if page.name == name)
    done = python("-c", "\n".join(blocks(page, "python")), cwd=folder, env={"MPLBACKEND": "agg"})
    assert done.returncode == 0, done.stderr


def test_the_tutorial_from_top_to_bottom(tmp_path):
    page = ROOT / "docs/tutorial.md"
    (tmp_path / "run.toml").write_text(blocks(page, "toml")[0])
    for line in "".join(blocks(page, "sh")).splitlines():
        if command := re.fullmatch(r"(?:mpiexec -n (\d) )?hpclat (.*)", line):
            hpclat(*shlex.split(command[2], comments=True), ranks=command[1], cwd=tmp_path)
    assert (tmp_path / "report/report.html").exists()
    done = python("-c", "\n".join(blocks(page, "python")), cwd=tmp_path, env={"MPLBACKEND": "agg"})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
