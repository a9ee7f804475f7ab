"""NERSC with whole matrices for every group. Grid completes a missing row by the formula of SU(3) alone."""

from hpclat.groups import Group
from hpclat.storage.configurations import encodings
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.formats.nersc import CHECKSUM, frame, read_header, read_records, recognises

__all__ = ["CHECKSUM", "SUFFIXES", "frame", "read_header", "read_records", "recognises", "written_layout"]

SUFFIXES = ()


def written_layout(dimensions: int, group: Group) -> FileLayout:
    return FileLayout.x_fastest(dimensions, ">f8", encodings.MATRIX[group])
