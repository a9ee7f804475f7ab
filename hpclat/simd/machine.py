"""The CPU that the kernels are compiled for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can override."""

from llvmlite import binding
from numba.core import codegen, config

CPU: str = getattr(config, "CPU_NAME", None) or binding.get_host_cpu_name()
_chosen_features = getattr(config, "CPU_FEATURES", None)
FEATURES: str = codegen.get_host_cpu_features() if _chosen_features is None else _chosen_features

# Doubles in a vector. LLVM splits a vector that is wider than the registers, so any width is right on any CPU.
WIDTH = 8 if "+avx512f" in FEATURES.split(",") else 4
SINGLE_WIDTH = 8  # sixteen would overhang the strips of most lattices
