"""The Trend and Registers tabs."""
