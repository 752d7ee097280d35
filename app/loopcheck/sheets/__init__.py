"""Users' tables: from a file or pasted text to sheets, and a role for each of their columns.

The caller gives the roles, and reads the cells under them.
"""
