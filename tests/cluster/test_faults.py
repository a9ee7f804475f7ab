"""Kills, damaged files and full disks cost time, and never a number."""

import os
import shutil
from pathlib import Path

import h5py
import launching
import numpy as np
import pytest
from cluster.runs import (
    ONE_STEP,
    assert_identical,
    assert_same_physics,
    completed,
    datasets,
    error_of,
    flip,
    options,
    run,
    shorten_run_file,
)

import hpclat
from hpclat.storage import hdf5
from hpclat.storage.results import holes
from hpclat.storage.results.reading import ResultsReader

LATEST, PREVIOUS = Path("out.h5.checkpoint"), Path("out.h5.checkpoint.previous")


def states_on_the_way(*overrides):
    """Run in the folder `live`, and give its files as a kill would leave them before and within each change."""
    states = {}

    def look():
        files = {path.name: path.read_bytes() for path in Path("live").iterdir()}
        lasting = frozenset(item for item in files.items() if not item[0].endswith((".partial", ".lock")))
        states[lasting] = max(states.get(lasting, {}), files, key=len)

    def watched(name, change):
        def changing(*arguments, **keywords):
            look()
            if name == "pwrite" and len(arguments[1]) > 8:  # tear the write; a single number is never split
                descriptor, data, offset = arguments
                change(descriptor, data[: len(data) // 16 * 8], offset)
                look()
            return change(*arguments, **keywords)

        return changing

    with pytest.MonkeyPatch.context() as patch:
        for name in "pwrite", "ftruncate", "replace", "unlink":
            patch.setattr(os, name, watched(name, getattr(os, name)))
        run(*overrides, "output=live/out.h5")
    return states.values()


@pytest.mark.parametrize("work", ["new", "extended", "mended"])
def test_a_kill_within_any_write(work):
    shorten_run_file("gauge_fixing")
    overrides = ["configurations=2", "checkpoint_interval=0", "gluon.momenta=[[1,0,1]]"]
    expected = datasets(run(*overrides, "output=unbroken.h5").output)
    Path("live").mkdir()
    if work != "new":
        run(*overrides, f"configurations={1 if work == 'extended' else 2}", "output=live/out.h5")
    if work == "mended":
        flip(Path("live/out.h5"), "gluon/tensor", 0)
    before, reached, carried_on = {path.read_bytes() for path in Path("live").iterdir()}, set(), set()

    for moment, files in enumerate(states_on_the_way(*overrides)):
        Path(f"{moment}").mkdir()
        for name, content in files.items():
            Path(f"{moment}", name).write_bytes(content)
        output, counts = Path(f"{moment}/out.h5"), (0, 0)
        if output.exists():
            file = ResultsReader(output)
            file.check_all()
            assert bool(holes.damage(file)) == (work == "mended" and files["out.h5"] in before)
            counts, sound = (completed(output), file.ledger.tobytes()), file.sound("gluon")
            np.testing.assert_array_equal(file.column("gluon/tensor")[sound], expected["gluon/tensor"][sound])
            np.testing.assert_array_equal(
                datasets(output)["plaquette"][: counts[0]], expected["plaquette"][: counts[0]]
            )
            reached.add(len(sound))
        # The next job overwrites rows that do not count yet, so states that differ only in those are alike to it.
        if (state := (counts, *(item for item in files.items() if "checkpoint" in item[0]))) not in carried_on:
            carried_on.add(state)
            run(*overrides, f"output={output}")
            assert_identical(output, "unbroken.h5")
            assert not list(output.parent.glob(".out.h5.????????????????.partial"))
    assert reached == set(range(work != "new", 3))


def flip_a_bit_of_the_links(path):
    with h5py.File(path) as file:
        place = file["links"].id.get_offset() + 800
    content = bytearray(path.read_bytes())
    content[place] ^= 1  # the last bit of a number, which no other check would see
    path.write_bytes(content)


def change_the_updates(path):
    with h5py.File(path, "r+") as file:
        file.attrs["updates"] -= 1


DAMAGE = {
    "one bit": flip_a_bit_of_the_links,
    "updates": change_the_updates,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-100]),
    "empty": lambda path: path.write_bytes(b""),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
}


@pytest.fixture(scope="module")
def half_done(unbroken, tmp_path_factory):
    """A folder with three configurations and both checkpoints."""
    folder = tmp_path_factory.mktemp("half-done")
    overrides = [f"output={folder / 'out.h5'}", "configurations=3", "checkpoint_interval=0"]
    hpclat.run(unbroken.with_name("run.toml"), overrides=overrides, quiet=True)
    return folder


@pytest.mark.parametrize("damaged", [[LATEST], [LATEST, PREVIOUS]], ids=["latest", "both"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_is_never_used(damage, damaged, half_done, unbroken, caplog):
    shutil.copytree(half_done, ".", dirs_exist_ok=True)
    for path in damaged:
        DAMAGE[damage](path)
    run()
    assert caplog.text.count("damaged checkpoint") == len(damaged)
    assert_identical("out.h5", unbroken)


def test_a_damaged_checkpoint_is_reported_once_by_two_ranks(half_done, unbroken):
    shutil.copytree(half_done, ".", dirs_exist_ok=True)
    flip_a_bit_of_the_links(LATEST)
    done = launching.hpclat("run", "run.toml", ranks=2)
    assert done.stderr.count("wrong checksum") == 1
    assert_same_physics("out.h5", unbroken)


@pytest.mark.parametrize("other", ["seed=8", "beta=5", "shape=[4,4,4]", "configurations=6"])
def test_the_checkpoint_of_deleted_results_does_not_leak_into_new_ones(other, unbroken):
    run("configurations=1", other)
    Path("out.h5").unlink()
    run()
    assert_identical("out.h5", unbroken)


def test_results_alone_are_enough_to_carry_on(unbroken):
    run("configurations=3", "output=elsewhere.h5")
    shutil.copy("elsewhere.h5", "out.h5")
    run()
    assert_identical("out.h5", unbroken)


def edit(name):
    def remove(path):
        with h5py.File(path, "r+") as file:
            del (file if name in file else file.attrs)[name]

    return remove


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("damage", [DAMAGE["zeroed"], edit("gluon/tensor"), edit("settings"), edit("chain")])
def test_results_beyond_mending_are_refused_and_left_as_they_are(damage, version, half_done):
    shutil.copy(half_done / "out.h5", ".")
    with h5py.File("out.h5", "r+") as file:
        if version == 1:
            del file["_checksums"], file["_roster"]
            file.attrs["format_version"] = 1
    damage(Path("out.h5"))
    os.truncate("out.h5", hdf5.stated_length(Path("out.h5")) or 5000)  # without the spare copy
    before = Path("out.h5").read_bytes()
    with pytest.raises(hpclat.InputError, match=r"out\.h5"):
        run()
    assert Path("out.h5").read_bytes() == before


def test_rows_that_the_disk_may_have_lost_never_count(monkeypatch, unbroken):
    """Linux reports a failed write-back once, and the next fsync succeeds without the data."""
    run(ONE_STEP, "checkpoint_interval=0")
    failures = [OSError(5, "Input/output error")]
    fsync = os.fsync

    def failing_once(descriptor):
        if failures and datasets("out.h5")["configuration"][0] == 1:
            raise failures.pop()
        fsync(descriptor)

    monkeypatch.setattr("os.fsync", failing_once)
    with pytest.raises(hpclat.StorageError, match=r"out\.h5: Input/output error"):
        run("checkpoint_interval=0")
    assert completed("out.h5") == 0
    run()
    assert_identical("out.h5", unbroken)


def test_a_measure_that_could_store_nothing_leaves_no_results(monkeypatch):
    run("configurations=1", "keep.folder=kept")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("hpclat.storage.results.writing.ResultsFile.store", full)
    with pytest.raises(hpclat.StorageError, match="No space left"):
        hpclat.measure({"output": "measured.h5"}, Path("kept").iterdir())
    assert not Path("measured.h5").exists()


def test_a_full_disk_on_two_ranks(mounts, folder, unbroken):
    disk = folder / "disk"
    disk.mkdir()
    mounts.mount("-t", "tmpfs", "-o", "size=1m", "small", disk)
    seen = mounts.outside(disk)
    for _ in range(3):
        run(ONE_STEP, "output=before/out.h5")
    shutil.copytree("before", seen, dirs_exist_ok=True)
    # Room to copy the results and to replace a checkpoint, but not to keep every configuration.
    (seen / "ballast").write_bytes(bytes(shutil.disk_usage(seen).free - 80_000))
    words = ["run", "run.toml", *options("output=disk/out.h5", "keep.every=1", "checkpoint_interval=0")]

    failed = mounts.hpclat(*words, ranks=2, status=1)
    assert "No space left on device" in error_of(failed)
    assert "disk/out" in error_of(failed)
    stored = completed(seen / "out.h5")
    assert 2 <= stored < 6
    np.testing.assert_array_equal(
        datasets(seen / "out.h5")["plaquette"][:stored], datasets(unbroken)["plaquette"][:stored]
    )
    assert not list(seen.rglob("*.partial"))

    shutil.copytree(seen, "rescued")
    run("output=rescued/out.h5", "keep.every=1")
    assert_same_physics("rescued/out.h5", unbroken)
    assert len(list(Path("rescued/out-configurations").iterdir())) == 4


def test_a_full_disk_at_a_checkpoint_and_at_an_extension(mounts, folder, unbroken):
    disk = folder / "disk"
    disk.mkdir()
    mounts.mount("-t", "tmpfs", "-o", "size=1m", "small", disk)
    seen, words = mounts.outside(disk), ["run", "run.toml", *options("output=disk/out.h5", ONE_STEP)]
    run(ONE_STEP, "output=disk/out.h5")  # below the mount, from where it is copied
    shutil.copytree(disk, seen, dirs_exist_ok=True)
    (seen / "ballast").write_bytes(bytes(shutil.disk_usage(seen).free))

    failed = mounts.hpclat(*words, status=1)
    assert "disk/out.h5.checkpoint: No space left on device" in error_of(failed)
    assert "of disk space" in error_of(mounts.hpclat(*words, *options("configurations=7"), status=2))

    shutil.copytree(seen, "rescued")
    assert completed("rescued/out.h5") == 1
    run("output=rescued/out.h5")
    assert_identical("rescued/out.h5", unbroken)
