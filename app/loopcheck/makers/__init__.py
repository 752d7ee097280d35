"""The makers' own protocols: what a profile cannot say."""
