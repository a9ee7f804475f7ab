"""The order and the numbers of an ensemble's files."""

import pytest
from storage.by_hand import nersc, random_links

from hpclat.errors import InputError
from hpclat.lattice.world import World
from hpclat.storage.configurations import inspect_series


@pytest.fixture
def make(tmp_path):
    def file(name, shape=(2, 2), seed=None, **entries):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(nersc(random_links(shape, list(name.encode()) if seed is None else seed), **entries))
        return path

    return file


def numbered(paths):
    return [(number, header.path) for number, header in inspect_series(World(), paths)]


@pytest.mark.parametrize(
    "pattern",
    ["cfg.{}", "b2.30_{}.h5", "run1_8x8x8x8nc2b2.300000an1.000000n{}", "cfg{:04}_copy1", "stream{0}/{0}.lime"],
)
def test_numbers_come_from_the_names(make, caplog, pattern):
    paths = {number: make(pattern.format(number), SEQUENCE_NUMBER=1) for number in (10, 9, 100, 0)}
    assert numbered(paths.values()) == sorted(paths.items())
    assert not caplog.messages


def test_else_from_the_headers(make):
    a, b = make("a", SEQUENCE_NUMBER=40), make("b", SEQUENCE_NUMBER=20)
    assert numbered([a, b]) == [(20, b), (40, a)]


def test_else_files_are_counted_with_a_warning(make, caplog):
    paths = [make(name) for name in ("a/cfg.9", "a/cfg.10", "b/cfg.9", "b/cfg.10")]
    assert numbered(reversed(paths)) == list(enumerate(paths, start=1))
    assert "count as 1, 2" in caplog.text


def test_different_shapes_are_refused(make):
    with pytest.raises(InputError, match=r"cfg.2 has the shape \[4, 2\], but .*cfg.1 has \[2, 4\]"):
        numbered([make("cfg.1", (2, 4)), make("cfg.2", (4, 2))])


def test_different_couplings_are_refused(make):
    with pytest.raises(InputError, match=r"cfg.3 has beta = 2.4, but .*cfg.1 has beta = 2.3"):
        numbered([make("cfg.1", BETA=2.3), make("cfg.2"), make("cfg.3", BETA=2.4)])


def test_a_file_given_twice_is_refused(make, tmp_path):
    (tmp_path / "cfg.2").symlink_to(make("cfg.1"))
    with pytest.raises(InputError, match="given twice"):
        numbered([tmp_path / "cfg.1", tmp_path / "cfg.2"])


def test_a_copy_gives_a_warning(make, caplog):
    numbered([make("cfg.1", seed=1), make("cfg.2", seed=1)])
    assert "cfg.2 seems to be a copy" in caplog.text
