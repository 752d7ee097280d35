"""A profile while it is edited: its rows, their cells and problems, and its file."""
