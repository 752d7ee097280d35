"""The I/O list: which tag is wired to which channel. docs/io-list.md describes the files.

An import has four steps. `guessing` gives the columns of a file's sheets their roles, `reading`
reads the rows, `planning` compares them with a site, and `applying` changes the site.
"""

from loopcheck.site.io_list.unattended import read_io_list

__all__ = ["read_io_list"]
