"""The rules: each takes a loop and its evidence, and gives a verdict or "not yet".

They read no clock and no live module. docs/loop-check.md explains them.
"""
