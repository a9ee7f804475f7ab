"""What the report shows of the gradient flow."""

import operator
from collections.abc import Iterator

import numpy as np
from pyerrors import Obs

from hpclat.correlators.exhibits import Exhibit, History, Mark, Number, Plot, Series
from hpclat.correlators.flow_means import FlowMeans
from hpclat.errors import Undefined
from hpclat.statistics.gamma_method import derive, is_noise

MOST_POINTS = 100  # of a curve


def flow_exhibits(flow: FlowMeans, spacing: Obs | Undefined) -> Iterator[Exhibit]:
    """The spacing is in GeV⁻¹."""
    yield from plots(flow)
    t = flow.times[flow.probe]
    yield History("flow_energy", f"t²E at t = {t:g} a²", t**2 * flow.history("clover")[:, flow.probe])
    if flow.theory.dimensions == 4:
        yield from scales(flow)
        yield from topology(flow, spacing)


def plots(flow: FlowMeans) -> Iterator[Plot]:
    shown = np.unique(np.linspace(0, len(flow.times) - 1, MOST_POINTS).astype(int))

    def marks(scale: str, label: str) -> list[Mark]:
        if flow.theory.dimensions != 4:
            return []
        crossing = [Mark(label, flow.found()[scale], flow.reference)] if scale in flow.found() else []
        return [Mark(y=flow.reference), *crossing]

    yield Plot(
        "flow_t2E",
        "The energy density along the flow",
        "$t/a^2$",
        r"$t^2 \langle E \rangle$",
        [Series(flow.energy(each)[shown], f"from {each}s", smooth=True) for each in ("clover", "plaquette")],
        "E is the action density after the flow time t. Its two definitions differ by lattice artefacts. "
        "In four dimensions, t_0 is where t²⟨E⟩ from clovers reaches the horizontal line.",
        marks=marks("t0", "$t_0$"),
        together=True,
    )
    if flow.theory.dimensions == 4:
        yield Plot(
            "flow_slope",
            "The slope of t²⟨E⟩",
            "$t/a^2$",
            r"$t \, \mathrm{d}(t^2 \langle E \rangle)/\mathrm{d}t$",
            [Series(flow.slope()[shown], smooth=True)],
            "E is taken from clovers, and w_0² is where the curve reaches the horizontal line.",
            marks=marks("w0", "$w_0^2$"),
        )


def scales(flow: FlowMeans) -> Iterator[Number]:
    """One that is missing says why by itself."""
    doubts = {scale: flow.doubt(scale) if scale in flow.found() else "" for scale in ("t0", "w0")}
    c = f"{flow.reference:.4g}"
    yield Number("t0", "t_0/a²", flow["t0"], meaning=f"t²⟨E⟩ = {c} at t = t_0", doubt=doubts["t0"])
    yield Number("w0", "w_0/a", flow["w0"], meaning=f"t d(t²⟨E⟩)/dt = {c} at t = w_0²", doubt=doubts["w0"])
    if len(flow.found()) == 2:
        ratio = derive(operator.truediv, flow.crossings["t0"], flow.crossings["w0"])
        yield Number("t0_over_w0_squared", "t_0/w_0²", ratio, doubt=doubts["t0"] or doubts["w0"])


def topology(flow: FlowMeans, spacing: Obs | Undefined) -> Iterator[Exhibit]:
    at, frozen = f"at t = {flow.times[flow.probe]:g} a²", flow.frozen()
    yield History("charge", f"topological charge Q {at}", flow.history("charge")[:, flow.probe])
    chi, meaning = flow["susceptibility"], f"the topological susceptibility χ = ⟨Q²⟩/V, {at}"
    yield Number("susceptibility", "a⁴χ", chi, meaning=meaning, doubt=frozen, health=True)
    if "t0" in flow.found():
        product = derive(lambda t0, chi: t0**2 * chi, flow["t0"], chi)
        meaning = "the same in units of t_0"
        yield Number("t0_squared_chi", "t_0²χ", product, meaning=meaning, doubt=frozen or flow.doubt("t0"), health=True)
    if isinstance(spacing, Obs) and isinstance(chi, Obs) and chi.value > 0 and not is_noise(chi):
        root = derive(lambda chi, a: 1000 * chi**0.25 / a, chi, spacing)
        yield Number("chi_fourth_root", "χ^{1/4}", root, "MeV", doubt=frozen, health=True)
