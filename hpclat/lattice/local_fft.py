"""Fourier transforms within one rank."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyfftw
import scipy.fft
from numpy.typing import NDArray

Step = Callable[[], Any]

# FFTW has unrolled code for these lengths, and is then three times as fast as scipy. For others it needs a plan chosen
# by timing, which would differ from run to run, and with it the last bits of the results.
UNROLLED = {*range(2, 17), 20, 32, 64, 128}


def local_transform(array: NDArray[Any], axes: list[int], sign: int) -> list[Step]:
    """The steps that replace each f of a batch with Σ_x e^{sign·ip·x} f(x), along some of its axes."""
    if not axes or not array.size:
        return []
    axes = [axis + 1 for axis in axes]
    if UNROLLED.issuperset(array.shape[axis] for axis in axes):
        direction = "FFTW_BACKWARD" if sign > 0 else "FFTW_FORWARD"
        return [pyfftw.FFTW(array, array, axes, direction, flags=["FFTW_ESTIMATE"]).execute]
    transform = partial(scipy.fft.ifftn, norm="forward") if sign > 0 else scipy.fft.fftn
    return [lambda: np.copyto(array, transform(array, axes=axes, overwrite_x=True))]
