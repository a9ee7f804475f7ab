from cluster.conftest import folder, unbroken

__all__ = ["folder", "unbroken"]
