import pytest

from hpclat.storage.atomic import replacing


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "file") as temporary:
        temporary.write_text("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_symbolic_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "file")
    with replacing(tmp_path / "link") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_text() == "new"


@pytest.mark.parametrize("name", ["out.h5", "a[1]+(b).h5", "é" * 127])
def test_each_write_has_a_fresh_name_and_clears_what_a_kill_left(tmp_path, name):
    used = set()
    for _ in range(3):
        with replacing(tmp_path / name) as temporary:
            temporary.write_text("new")
        assert [path.name for path in tmp_path.iterdir()] == [name]
        temporary.write_text("as a kill leaves it")
        used.add(temporary)
    assert len(used) == 3


def test_only_the_remains_of_the_same_file_are_cleared(tmp_path):
    (tmp_path / ".out.partial").write_text("of an earlier release")
    with replacing(tmp_path / "out.1") as neighbour, replacing(tmp_path / "out") as temporary:
        neighbour.write_text("neighbour")
        temporary.write_text("new")
        with replacing(tmp_path / "ou") as third:
            third.write_text("third")
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["neighbour", "new", "third"]
