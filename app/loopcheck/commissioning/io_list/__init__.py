"""The I/O list: which tag is wired to which channel. docs/io-list.md describes the files."""

from loopcheck.commissioning.io_list.export import export_io_list
from loopcheck.commissioning.io_list.matching import Match, apply_rows, match_rows
from loopcheck.commissioning.io_list.reading import Row, read_io_list

__all__ = ["Match", "Row", "apply_rows", "export_io_list", "match_rows", "read_io_list"]
