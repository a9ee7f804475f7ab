"""Files that pass every check of their format, and whose links would still be misread."""

import itertools
from pathlib import Path

import h5py
import numpy as np
import plain
import pytest
from analysis.synthetic import write
from fields import alone, reference, spread_out
from hypothesis import given
from hypothesis import strategies as st
from storage import by_hand

import hpclat
from hpclat.analysis import load
from hpclat.cli import main
from hpclat.gauge.chain import Chain
from hpclat.gauge.links import hot
from hpclat.groups import GROUPS
from hpclat.lattice.axes import AxisOrder
from hpclat.lattice.decomposition import Decomposition, grids
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World
from hpclat.simulation.files import plaquettes_of
from hpclat.storage.configurations import inspect, read_block
from hpclat.storage.configurations.plaquettes import doubts_about, planes

SHAPE = (4, 2, 6, 4)


@pytest.fixture(autouse=True)
def within_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shaken(links, seed=1):
    """In a random gauge, as a Markov chain leaves links."""
    g = plain.random_elements(np.random.default_rng(seed), plain.lattice(links), colours=plain.colours(links))
    return plain.gauge_transformed(links, g)


def ordinary(shape=SHAPE, colours=3, seed=0):
    return shaken(plain.random_links(shape, seed, spread=0.3, colours=colours))


def anisotropic(shape=SHAPE, axis=-1, seed=0):
    """The links along one axis are smoother, and so are the plaquettes that hold them."""
    links = plain.random_links(shape, seed, spread=0.35, colours=3)
    links[..., axis, :, :] = plain.random_links(shape, seed + 1, spread=0.1, colours=3)[..., axis, :, :]
    return shaken(links)


def c_star(axes, shape=(4, 4, 4, 4)):
    """Smooth links under a gauge transformation with g(x + L) = g(x)* along some axes."""
    links = plain.random_links(shape, spread=0.3, colours=3)
    g = plain.random_elements(np.random.default_rng(1), shape, colours=3)
    for mu in range(len(shape)):
        ahead = plain.ahead(g, mu)
        if mu in axes:
            np.moveaxis(ahead, mu, 0)[-1] = np.moveaxis(g, mu, 0)[0].conj()
        links[..., mu, :, :] = g @ links[..., mu, :, :] @ plain.dagger(ahead)
    return links


def plaquettes_by_site(links, mu, nu):
    u = plain.by_direction(links)
    loop = u[mu] @ plain.ahead(u[nu], mu) @ plain.dagger(u[nu] @ plain.ahead(u[mu], nu))
    return plain.trace(loop).real


@pytest.mark.mpi
def test_the_sums_within_and_across_the_boundaries_have_the_same_bits_on_any_grid(world):
    links = ordinary()
    sums = plaquettes_of(alone(links)).sums
    for mu, nu in itertools.permutations(range(4), 2):
        values = np.moveaxis(plaquettes_by_site(links, mu, nu), (mu, nu), (0, 1))
        expected = [[values[i, j].sum() for j in (np.s_[:-1], -1)] for i in (np.s_[:-1], -1)]
        np.testing.assert_allclose(sums[mu, nu], expected, rtol=1e-12)
    for grid in grids(SHAPE, world.size):
        assert np.array_equal(plaquettes_of(spread_out(Decomposition(world, SHAPE, grid), links)).sums, sums)


@pytest.mark.parametrize(
    ("make", "axes"),
    [(by_hand.openqcd, (0, 1, 2)), (by_hand.nersc, (0,)), (by_hand.npy, (1, 2)), (by_hand.milc, (3,))],
)
def test_c_star_boundaries_are_refused_by_their_axes(make, axes):
    Path("cfg").write_bytes(make(c_star(axes)))
    with pytest.raises(hpclat.InputError, match=r"^cfg: .*C\*") as refusal:
        hpclat.load_links("cfg")
    assert tuple(mu for mu, name in enumerate("xyzt") if f"boundary in {name}" in str(refusal.value)) == axes


def test_c_star_boundaries_are_named_although_the_header_has_the_true_plaquette():
    Path("cfg").write_bytes(by_hand.nersc(c_star([0]), PLAQUETTE=plain.plaquette(c_star([]))))
    with pytest.raises(hpclat.InputError, match=r"C\*"):
        hpclat.load_links("cfg")


def test_a_twist_is_refused():
    """A flux of 2π/3 through the yz plane, spread evenly, leaves a centre element at the plane's corner."""
    shape = (4, 6, 6, 4)
    links = np.tile(np.eye(3, dtype=complex), (*shape, 4, 1, 1))
    _, y, z, _ = np.indices(shape)
    for mu, turns in (2, y / 36), (1, -z / 6 * (y == 5)):
        links[..., mu, range(3), range(3)] = np.exp(2j * np.pi / 3 * turns[..., None] * [1, 1, -2])
    np.save("cfg.npy", shaken(links))
    with pytest.raises(hpclat.InputError, match=r"-0.50 across both boundaries in y and z.*twisted"):
        hpclat.load_links("cfg.npy")


@pytest.mark.parametrize(("shape", "axis"), [((4, 4, 4, 4), 3), ((4, 4, 4, 4), 0), ((8, 8, 8), 2), ((4, 4, 6, 2), 3)])
def test_info_questions_an_anisotropic_lattice(shape, axis, capsys, caplog):
    np.save("cfg.npy", links := anisotropic(shape, axis))
    assert main(["info", "cfg.npy"]) == 0
    along = np.mean([plaquettes_by_site(links, axis, nu) for nu in range(len(shape)) if nu != axis])
    (warning,) = caplog.messages
    name = "t" if axis == len(shape) - 1 else "x"
    assert f"anisotropic: the plaquette is {along:.3f} in the planes along {name}" in warning
    out = capsys.readouterr().out
    assert "in doubt" in out and f"xy {plaquettes_by_site(links, 0, 1).mean():.4f}" in out


@pytest.mark.parametrize(
    ("group", "shape", "beta"),
    [
        ("SU(3)", (4, 4, 4, 2), 6.2),  # deconfined, with planes that differ by a tenth
        ("SU(3)", (2, 2, 2, 8), 20.0),
        ("SU(3)", (2, 2, 2, 2), 5.1),
        ("SU(2)", (12, 12, 2), 20.0),
        ("SU(2)", (4, 4, 4), 2.0),
        ("SU(2)", (2, 2), 1.0),
        ("SU(2)", (32, 2), 8.0),
    ],
)
def test_hot_and_tiny_lattices_raise_no_alarm(group, shape, beta):
    chain, rows = Chain(hot(Layout(Decomposition(World(), shape)), GROUPS[group], (1, 2)), beta, (1, 2)), []
    for update in range(90):
        chain.update()
        if update >= 30:
            found = plaquettes_of(chain.links)
            found.require_periodic()
            assert not doubts_about(found.by_plane, found.group, shape, beta)
            rows.append(found.by_plane)
    assert not doubts_about(np.tile(rows, (1000, 1)), GROUPS[group], shape, beta)


def test_an_ensemble_shows_an_anisotropy_that_one_configuration_cannot():
    by_plane = [0.58, 0.58, 0.63, 0.58, 0.63, 0.63]
    one, twenty = (doubts_about([by_plane] * count, GROUPS["SU(3)"], (4, 4, 4, 4), None) for count in (1, 20))
    assert not one and "0.630 in the planes along t, and 0.580" in twenty["isotropy"]


@pytest.mark.parametrize(("beta", "warnings"), [(None, 1), (6.0, 1), (0.0, 0)])
def test_a_plaquette_that_no_ensemble_has_is_questioned_unless_beta_explains_it(beta, warnings, caplog):
    hpclat.save_links("cfg.h5", plain.random_links(SHAPE, colours=3), beta=beta)
    hpclat.load_links("cfg.h5")
    assert ["no ensemble" in message for message in caplog.messages] == [True] * warnings


def test_two_axes_in_each_others_place_are_questioned(caplog):
    Path("cfg").write_bytes(by_hand.nersc(ordinary((4, 4, 4, 4)).swapaxes(0, 1)))
    hpclat.load_links("cfg")
    assert "plane is" in caplog.text and "no ensemble" in caplog.text


def stored_as(links, order):
    """By the order's definition: the letters name the axes, and those after mu= name the values of μ."""
    names = "xyz"[: len(plain.lattice(links)) - 1] + "t"
    words = [word.partition("=") for word in order.split(",")]
    directions = next(rest or names for word, _, rest in words if word == "mu")
    links = links.take([names.index(name) for name in directions], axis=len(names))
    return np.einsum(f"{names}m...->{''.join(word[0] for word, _, _ in words)}...", links).copy()


USUAL = "mu,t,z,y,x", "t,z,y,x,mu", "mu,x,y,z,t", "t,x,y,z,mu", "mu,t,x,y,z"


@pytest.mark.parametrize("order", USUAL)
@pytest.mark.parametrize("field", ["4x4x6x4", "su3/4x4x6x4"])
@pytest.mark.parametrize("gauge", [shaken, np.asarray], ids=["random gauge", "Landau gauge"])
def test_a_usual_order_is_named_and_then_read(gauge, field, order):
    links = gauge(reference("landau", field))
    np.save("cfg.npy", stored_as(links, order))
    with pytest.raises(hpclat.InputError, match=f"the order {order}.*--order"):
        hpclat.load_links("cfg.npy")
    assert np.array_equal(hpclat.load_links("cfg.npy", order=order), links)


@pytest.mark.parametrize("field", ["6x8", "4x6x8", "6x6x6", "4x4x6x4", "su3/6x8", "su3/4x4x4", "su3/4x4x6x4"])
def test_hpclats_own_order_raises_no_alarm(field, caplog):
    for gauge in "shaken", "landau":
        np.save("cfg.npy", reference(gauge, field))
        hpclat.load_links("cfg.npy")
    assert not caplog.messages


@pytest.mark.parametrize(("mu", "nu"), [(0, 3), (3, 0), (0, 0), (1, 2)])
def test_a_plane_wave_is_no_sign_of_another_order(mu, nu):
    omega = np.zeros((4, 4, 4, 4, 4, 3))
    omega[..., mu, 2] = 0.5 * np.cos(np.pi / 2 * np.indices((4,) * 4)[nu])
    np.save("cfg.npy", links := plain.exponential(omega))
    assert np.array_equal(hpclat.load_links("cfg.npy"), links)


@given(data=st.data(), shape=st.sampled_from([(4, 6), (2, 6, 4), SHAPE]), colours=st.sampled_from([2, 3]))
def test_any_order_can_be_stated(tmp_path_factory, data, shape, colours):
    names = list("xyz"[: len(shape) - 1] + "t")
    mu = "mu=" + "".join(data.draw(st.permutations(names)))
    order, links = ",".join(data.draw(st.permutations([*names, mu]))), ordinary(shape, colours)
    path, array = tmp_path_factory.getbasetemp() / "any-order", stored_as(links, order)
    path.write_bytes(data.draw(st.sampled_from([by_hand.npy, by_hand.hdf5]))(array))
    assert np.array_equal(hpclat.load_links(path, order=order), links)
    hpclat.save_links(path, array, format="hdf5", order=order)
    assert np.array_equal(hpclat.load_links(path, order=order), links)  # hpclat's own files say how they are stored


@pytest.mark.mpi
def test_each_rank_reads_its_block_in_the_stated_order(world, tmp_path):
    links, path, order = ordinary(), world.broadcast(tmp_path) / "cfg.npy", "mu=txyz,t,z,y,x"
    world.on_root(lambda: np.save(path, stored_as(links, order)))
    header = inspect(world, path, order=order)
    for grid in grids(SHAPE, world.size):
        part = Decomposition(world, SHAPE, grid)
        assert np.array_equal(header.group.as_array(read_block(header, part)), links[part.slices])


@pytest.mark.parametrize("spelling", ["(μ, t, z, y, x, 3, 3)", "MU T Z Y X", "mutzyx", ["mu", "t", "z", "y", "x"]])
def test_an_order_as_people_write_it(spelling):
    assert str(AxisOrder.parse(spelling)) == "mu,t,z,y,x"


@pytest.mark.parametrize("order", ["t,z,y,x", "mu,t,t,y,x", "mu,x", "mu=xyz,t,z,y,x", "mu,mu,x,y", "pyquda", "", 4])
def test_an_order_that_is_none(order):
    np.save("cfg.npy", ordinary())
    with pytest.raises(hpclat.InputError, match="must name each axis"):
        hpclat.load_links("cfg.npy", order=order)


def test_saving_an_array_in_another_order_is_refused():
    with pytest.raises(hpclat.InputError, match="the order mu,t,z,y,x"):
        hpclat.save_links("cfg.h5", stored_as(ordinary(), "mu,t,z,y,x"))


def test_every_command_takes_the_order(capsys):
    np.save("cfg.npy", stored_as(links := ordinary(), "mu,t,z,y,x"))
    assert main(["info", "cfg.npy", "--order", "mu,t,z,y,x"]) == 0
    assert f"{plain.plaquette(links):.10f}"[:-1] in capsys.readouterr().out
    assert main(["convert", "cfg.npy", "own.npy", "--order", "mu,t,z,y,x"]) == 0
    assert np.array_equal(np.load("own.npy"), links)
    Path("run.toml").write_text('output = "out.h5"')
    assert main(["measure", "run.toml", "cfg.npy", "--order", "(μ, t, z, y, x, 3, 3)"]) == 0
    with h5py.File("out.h5") as file:
        assert file["plaquette"][0] == pytest.approx(plain.plaquette(links), abs=1e-13)


def measured(fields, **sections):
    for number, links in enumerate(fields, start=1):
        np.save(f"cfg.{number}.npy", links)
    return hpclat.measure({"output": "out.h5"} | sections, Path().glob("cfg.*"), quiet=True).output


def test_anisotropy_is_told_once_by_measure_and_again_by_info_and_the_analysis(caplog, capsys):
    fields = [anisotropic((4, 4, 4, 4), seed=2 * seed) for seed in range(6)]
    output = measured(fields)
    assert ["anisotropic" in message for message in caplog.messages] == [True]
    by_plane = np.array([[plaquettes_by_site(u, *plane).mean() for plane in planes(4)] for u in fields])
    with h5py.File(output) as file:
        np.testing.assert_allclose(file["plane-plaquettes"], by_plane, rtol=1e-12)
    warning = f"anisotropic: the plaquette is {by_plane[:, [2, 4, 5]].mean():.3f} in the planes along t"
    assert main(["info", "out.h5"]) == 0
    assert warning in capsys.readouterr().out
    assert sum(warning in text for text in load(output).warnings) == 1


def test_measure_takes_the_order_from_the_run_file(caplog):
    fields = [ordinary(seed=seed) for seed in range(6)]
    arrays = [stored_as(links, "mu,t,z,y,x") for links in fields]
    with pytest.raises(hpclat.InputError, match=r"lattice\.order"):
        measured(arrays)
    with h5py.File(measured(arrays, lattice={"order": "mu t z y x"})) as file:
        np.testing.assert_allclose(file["plaquette"], [plain.plaquette(links) for links in fields], rtol=1e-12)
    assert not caplog.messages
    assert not [text for text in load("out.h5").warnings if "anisotropic" in text or "no ensemble" in text]


def test_the_analysis_questions_scrambled_links_that_a_release_measured():
    path = write(Path("old.h5"), (4, 4, 4, 4), 20, numbers=np.arange(20), plaquette=np.linspace(0, 0.008, 20))
    assert "its plaquette is 0.004, which no ensemble" in " ".join(load(path).warnings)


def test_a_chain_starts_from_a_stated_order_and_from_any_boundaries(caplog):
    def first_plaquette(name, array, **lattice):
        np.save("start.npy", array)
        chain = {"start": "start.npy", "thermalisation": 0, "separation": 1, "configurations": 1}
        lattice |= {"group": "SU(3)", "shape": [4, 4, 4, 4], "beta": 1000}
        with h5py.File(hpclat.run({"output": name, "lattice": lattice, "chain": chain}, quiet=True).output) as file:
            return file["plaquette"][0]

    smooth = shaken(plain.random_links((4, 4, 4, 4), spread=0.02, colours=3))
    assert first_plaquette("a.h5", stored_as(smooth, "mu,t,z,y,x"), order="mu,t,z,y,x") > 0.99
    assert first_plaquette("b.h5", c_star([0])) > 0.8
    assert not caplog.messages
