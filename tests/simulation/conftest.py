from cluster.conftest import folder, no_waiting_for_the_disk, unbroken

__all__ = ["folder", "no_waiting_for_the_disk", "unbroken"]
