"""The Trend, Loop check and Registers tabs."""
