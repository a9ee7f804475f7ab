from hpclat.cli.options import parse_shape

__all__ = ["parse_shape"]
