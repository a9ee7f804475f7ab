"""The order and the numbers of an ensemble's files."""

import numpy as np
import pytest
from storage.by_hand import nersc, random_links

from hpclat.errors import InputError
from hpclat.storage.configurations import read_header
from hpclat.storage.configurations.series import inspect_series, own_numbers, warn_of_interleaving


@pytest.fixture
def make(tmp_path):
    def file(name, shape=(2, 2), seed=None, **entries):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(nersc(random_links(shape, list(name.encode()) if seed is None else seed), **entries))
        return path

    return file


def numbered(paths):
    numbers = own_numbers(inspect_series(paths, read_header)[0]) or {}
    warn_of_interleaving(numbers)
    return sorted((number, path) for path, number in numbers.items())


@pytest.mark.parametrize(
    "pattern",
    ["cfg.{}", "b2.30_{}.h5", "run1_8x8x8x8nc2b2.300000an1.000000n{}", "cfg{:04}_copy1", "stream{0}/{0}.lime"],
)
def test_numbers_come_from_the_names(make, caplog, pattern):
    paths = {number: make(pattern.format(number), SEQUENCE_NUMBER=1) for number in (10, 9, 100, 0)}
    assert numbered(paths.values()) == sorted(paths.items())
    assert not caplog.messages


@pytest.mark.parametrize(
    "pattern",
    [
        *("cfg_{}_b2.3", "cfg_{}_beta_2p30.nersc", "cfg{:04}_copy1", "{}_L16T32_su2", "cfg.{}.L8x8x8", "cfg_b2.3.{}"),
        *("cfg.{}.bin32", "cfg.{}.f64", "cfg_{}_32bit", "conf{}"),
        *("l8888b230.{}", "b6.{}", "lat{}", "out.{}.h5", "run{}", "run1_8x8x8x8nc2b2.300000an1.000000n{}"),
    ],
)
def test_a_file_has_the_same_number_alone_as_in_company(make, pattern):
    first, second = (make(pattern.format(number), SEQUENCE_NUMBER=1) for number in (100, 110))
    assert numbered([first]) == numbered([first, second])[:1] == [(100, first)]


def test_the_header_of_a_lone_file_chooses_among_the_numbers_in_its_name(make):
    assert numbered([make("cfg_100_2024", SEQUENCE_NUMBER=100)])[0][0] == 100


@pytest.mark.parametrize("patterns", [("a/conf.{}", "b/conf.{}"), ("{}_a", "{}_b"), ("s10_conf.{}", "s15_conf.{}")])
def test_interleaved_streams_give_a_warning(make, caplog, patterns):
    numbers = range(10, 40, 5)
    paths = [make(patterns[number % 2].format(number), SEQUENCE_NUMBER=number) for number in numbers]
    assert numbered(paths) == list(zip(numbers, paths, strict=True))
    (warning,) = caplog.messages
    assert f"{paths[1]} comes between {paths[0]} and {paths[2]}" in warning


def test_one_chain_may_move_to_another_folder_and_mix_suffixes(make, caplog, tmp_path):
    paths = [make(name) for name in ("a/cfg.8", "a/cfg.9.nersc", "a/cfg.10", "b/cfg.11", "b/cfg.12", "b/cfg.13")]
    paths[4] = tmp_path / "a/../b/cfg.12"
    assert [number for number, _ in numbered(paths)] == list(range(8, 14))
    assert not caplog.messages


def test_else_from_the_headers(make):
    a, b = make("a", SEQUENCE_NUMBER=40), make("b", SEQUENCE_NUMBER=20)
    assert numbered([a, b]) == [(20, b), (40, a)]


def test_else_files_have_no_numbers_of_their_own(make):
    assert not numbered([make(name) for name in ("a/cfg.9", "a/cfg.10", "b/cfg.9", "b/cfg.10")])


def test_different_shapes_are_refused(make):
    with pytest.raises(InputError, match=r"cfg.2 has the shape \[4, 2\], but .*cfg.1 has \[2, 4\]"):
        numbered([make("cfg.1", (2, 4)), make("cfg.2", (4, 2))])


def test_different_groups_are_refused(make, tmp_path):
    np.save(tmp_path / "cfg.2.npy", np.broadcast_to(np.eye(3, dtype=complex), (2, 2, 2, 3, 3)))
    with pytest.raises(InputError, match=r"cfg.2.npy holds SU\(3\) links, but .*cfg.1 holds SU\(2\) links"):
        numbered([make("cfg.1"), tmp_path / "cfg.2.npy"])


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
