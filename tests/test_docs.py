"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from analysis.plain_gluon import assert_is_the_gluon_in
from launching import hpclat

from hpclat import run
from hpclat.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"


def blocks(page):
    """The language and the text of each, in order."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def script(page):
    return "\n".join(text for language, text in blocks(page) if language == "python")


def type_in(line):
    """An hpclat command, with its wildcards expanded. Only those under MPI pay for processes of their own."""
    if command := re.fullmatch(r"(?:mpiexec -n (\d) )?hpclat (.*)", line):
        typed = shlex.split(command[2], comments=True)
        words = [str(each) for word in typed for each in (sorted(Path().glob(word)) if "*" in word else [word])]
        if command[1]:
            hpclat(*words, ranks=command[1])
        else:
            assert main(words) == 0, line


@pytest.fixture(autouse=True, scope="module")
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """As the demo leaves it, but with a shorter chain."""
    folder = tmp_path_factory.mktemp("docs")
    shorter = ["configurations=20", "solver.tolerance=1e-5", f"output={folder}/results/demo.h5"]
    run(ROOT / "configs/demo.toml", overrides=shorter, quiet=True)
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if script(page) and page != TUTORIAL], ids=lambda p: p.name)
def test_python_examples(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    exec(compile(script(page), page.name, "exec"), {"__name__": "__main__"})


def test_the_tutorial_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, text in blocks(TUTORIAL):
        if language == "toml":
            Path(text.split()[1]).write_text(text, encoding="utf-8")  # its first line names it
        elif language == "python":
            exec(compile(text, TUTORIAL.name, "exec"), names)
        else:
            for line in text.splitlines():
                type_in(line)

    assert Path("report/report.html").exists() and Path("gluon.pdf").exists()
    assert names["ensemble"].configurations == names["own"].configurations == 24
    assert_is_the_gluon_in("results/fine.h5", names["Z"].x, names["Z"].values, fm=0.102, mu=2)
    limit = pd.read_csv("paper/tables/continuum.csv").query("quantity == 'Z_MOM'")
    assert limit.value.tolist() == pytest.approx(names["limit"].values) and set(limit.dof) == {1}
    assert Path("paper/figures/continuum_z_mom_against_a.pdf").exists()
    assert np.all(abs(names["Z_q"].values - 0.85) < 0.25) and np.all(names["M"].values[:3] > 0)
    assert np.all(abs(names["ratio"].values - 1) < 4 * names["ratio"].errors)


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Manual")[2]
    assert set(re.findall(r"docs/([\w-]+\.md)", manual)) == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
