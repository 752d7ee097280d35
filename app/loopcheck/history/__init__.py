"""Values over time: trends on the screen, and recordings in files."""
