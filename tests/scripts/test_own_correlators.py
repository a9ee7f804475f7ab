"""What a script hands to `hpclat.run`, on any number of ranks."""

import re
from pathlib import Path

import h5py
import numpy as np
import plain
import pytest
from fields import assert_close

import hpclat
from hpclat.correlators import Correlator, Legs
from hpclat.symmetry import elements

SHAPE = (4, 4, 6)
BASE = {
    "output": "out.h5",
    "lattice": {"shape": SHAPE, "beta": 6},
    "chain": {"configurations": 3, "thermalisation": 10, "separation": 2},
    "keep": {"gauge_fixed": True},
}


def read(path, name):
    with h5py.File(path, locking=False) as file:
        return file[name][()]


def kept(number):
    return read(f"out-configurations/out.{number}.h5", "links")


def run(*correlators, **sections):
    return hpclat.run(BASE | sections, correlators=correlators, quiet=True)


def the_manuals_four_gluon():
    manual = (Path(__file__).parents[2] / "docs/own-correlators.md").read_text(encoding="utf-8")
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)^settings", manual, re.DOTALL | re.MULTILINE)[1], names)
    return names["FourGluon"]


@pytest.mark.mpi
def test_the_manuals_example_against_plain_numpy():
    points = [{"p": [1, 0, 0], "q": [0, 1, 2], "r": [-1, 1, "m"]}]
    run(the_manuals_four_gluon(), four_gluon={"points": points}, lattice={"group": "SU(3)", "shape": SHAPE, "beta": 12})
    p, q, f = np.array([1, 0, 0]), np.array([0, 1, 2]), plain.structure_constants(3)
    rotated, colour = [plain.rotated(kept(2), g) for g in elements(SHAPE)], np.einsum("abe,cde", f, f)
    for r, found in zip(read("out.h5", "four_gluon/r"), read("out.h5", "four_gluon/tensor")[1], strict=True):
        legs = [[plain.gluon_field(links, n) for n in (p, q, r, -p - q - r)] for links in rotated]
        bare = [np.einsum("abcd,am,bn,cr,ds", colour, *each, optimize=True) for each in legs]
        assert_close(found, np.mean(bare, axis=0) / (9 * 8 * np.prod(SHAPE)))


class ScaledGhost(Correlator):
    name = "scaled_ghost"
    legs = Legs(["ghost", "ghost"])
    factor: float = 1.0

    def bare(self, modes, p):
        for _ in range(p[0, 0].sum() % 3):  # the ranks need not ask equally often
            modes.gluon(p)
        return self.factor * modes.ghost_trace(p, -p) / (3 * modes.volume)


def loops(links):
    return [plain.polyakov(links, mu) for mu in range(3)]


@pytest.mark.mpi
def test_ghost_legs_keys_of_its_own_and_a_function():
    momenta = {"momenta": [[0, 1, "m"]], "every": 3}
    run(ScaledGhost, loops, plain.functional, ghost=momenta, scaled_ghost=momenta | {"factor": 2}, loops={"every": 2})
    assert_close(read("out.h5", "scaled_ghost/value"), 2 * read("out.h5", "ghost/value"))
    assert_close(read("out.h5", "loops/value"), [loops(kept(2))])
    assert_close(read("out.h5", "functional/value"), read("out.h5", "gauge_fixing/functional"))
    with pytest.raises(hpclat.InputError, match="also holds functional and loops and scaled_ghost: carry it on with"):
        run(ghost=momenta)


@pytest.mark.mpi
def test_a_mistake_reaches_every_rank_and_loses_nothing(world, caplog):
    def trace(broken_from):
        calls = []

        class Trace(Correlator):
            name = "trace"
            legs = Legs(["gluon", "gluon"])

            def bare(self, modes, p):
                calls.append(modes.gluon(p))
                if len(calls) >= broken_from and (p[0, :, 2] == 3).any():  # on the rank that has this point
                    raise KeyError("my mistake")
                return np.einsum("...am,...an->...mn", calls[-1], modes.gluon(-p)) / (3 * modes.volume)

        return Trace

    momenta = {"momenta": [[0, 1, "m"]]}
    with pytest.raises(KeyError, match="my mistake") as failure:
        run(trace(broken_from=3), trace=momenta, gluon=momenta)
    assert failure.traceback[-1].name == "bare" or "in bare" in failure.value.__notes__[0]
    assert read("out.h5", "completed") == 2
    assert run(trace(broken_from=9), trace=momenta, gluon=momenta).finished
    assert_close(read("out.h5", "trace/tensor"), read("out.h5", "gluon/tensor"))
    assert not caplog.text


def test_changed_code_gets_a_warning_and_changed_legs_a_refusal(caplog):
    def size(links):
        return 1.0

    run(size, ScaledGhost, scaled_ghost={"momenta": [[0, 0, 1]]})

    def size(links):
        return 2.0

    class OtherLegs(ScaledGhost):
        legs = Legs(["ghost", "ghost"], {(1, 0): 1})

    longer = {"chain": BASE["chain"] | {"configurations": 4}, "scaled_ghost": {"momenta": [[0, 0, 1]]}}
    with pytest.raises(hpclat.InputError, match="scaled_ghost with other legs"):
        run(size, OtherLegs, **longer)
    run(size, ScaledGhost, **longer)
    assert "the code of size has changed, and out.h5 keeps the 3 values" in caplog.text
    assert read("out.h5", "size/value").tolist() == [1, 1, 1, 2]


def gluon(links):
    return 1


def text(links):
    return "1"


def infinite(links):
    return np.inf


def changing(links):
    return np.ones(1 + (plain.theta(links) < 1e-10))


class Nameless(Correlator):
    legs = Legs(["gluon", "gluon"])


class Flat(Nameless):
    name = "flat"

    def bare(self, modes, p):
        return modes.gluon(p).sum(axis=-2)


class Symmetric(Flat):
    legs = Legs(["gluon", "gluon"], {(1, 0): -1})

    def bare(self, modes, p):
        return np.einsum("...am,...an->...mn", modes.gluon(p), modes.gluon(-p))


class Halved(Flat):
    def bare(self, modes, p):
        return modes.gluon(p / 2)


@pytest.mark.parametrize(
    ("own", "complaint"),
    [
        (gluon, "the name 'gluon' is taken"),
        (lambda links: 1, "not '<lambda>'"),
        (text, "must return a number or an array of numbers, not '1'"),
        (infinite, "on configuration 1, infinite gave a number that is not finite"),
        (changing, r"changing gave float64 of the shape \(2,\)"),
        (Nameless, "lacks `name` and `bare`"),
        (ScaledGhost, "scaled_ghost is missing: give it a section"),
        (Flat, r"must return the shape \(16, 1, 3, 3\)"),
        (Symmetric, r"the exchange \(1, 0\) the sign -1, but `bare` has 1"),
        (Halved, "momenta are integers"),
        ("flat", "subclasses of Correlator, or functions"),
    ],
)
def test_refusals(own, complaint):
    with pytest.raises(hpclat.InputError, match=complaint):
        run(own, **({"flat": {"momenta": [[1, 0, 0]]}} if own in (Flat, Halved, Symmetric) else {}))
