"""Find, address, test and calibrate Modbus TCP remote I/O modules.

Scripts use `loopcheck.api`; every other module is internal.
"""

__version__ = "1.3.0"
