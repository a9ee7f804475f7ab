import time

import numpy as np

from hpclat.gauge.landau import GaugeFixer
from hpclat.gauge.landau.overrelaxation import default_omega
from hpclat.groups import Group
from hpclat.settings import GaugeFixing
from tools.benchmarks.common import KEY, Shape, name, thermalised


def run(group: Group, shape: Shape, fields: int, omega: list[float]) -> None:
    """Fix successive fields to θ ≤ 1e-14 by each method in turn."""
    chain = thermalised(group, shape)
    choices = {
        f"ω = {w:.3f}": GaugeFixing(method="overrelaxation", omega=w) for w in (default_omega(group, shape), *omega)
    }
    choices["fourier"] = GaugeFixing(method="fourier")
    fixers = {label: GaugeFixer(chain.links, settings, KEY) for label, settings in choices.items()}
    records = {label: [] for label in fixers}
    for number in range(fields + 1):
        for _ in range(8):
            chain.update()
        for label, fixer in fixers.items():
            start = time.process_time()
            quality = fixer.fix(number)
            records[label].append((time.process_time() - start, quality.steps, quality.functional, quality.theta))

    print(f"{name(shape):<14}{'mean s':>9}{'mean steps':>12}{'most':>7}{'mean F':>11}{'largest θ':>11}")
    for label, record in records.items():
        times, steps, functionals, thetas = np.transpose(record[1:])  # the first has the compilation in it
        print(
            f"{label:<14}{times.mean():9.4f}{steps.mean():12.0f}{steps.max():7.0f}"
            f"{functionals.mean():11.6f}{thetas.max():11.1e}"
        )
