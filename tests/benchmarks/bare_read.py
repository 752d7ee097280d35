"""The least that a script needs to read one point: `bare_read.py PORT`."""

import sys

from pymodbus.client import ModbusTcpClient

with ModbusTcpClient("127.0.0.1", port=int(sys.argv[1])) as client:
    print(client.read_holding_registers(100, count=1).registers)
