from functools import cached_property
from typing import Any


class Constant:
    """An object that a kernel is compiled for. There its numbers are constants, and its methods are formulas."""

    @cached_property
    def _numba_type_(self) -> Any:
        from hpclat.simd.formula import ConstantType

        return ConstantType(self)
