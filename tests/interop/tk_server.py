"""A modbus-tk server with an NA8D4's registers, as its manual numbers them. It is unit 1.

    tk_server.py tcp PORT   on the loopback
    tk_server.py rtu        behind a pseudo-terminal

It prints its address or device, and then the PDU of each write.
"""

import os
import select
import socket
import sys
import time
import tty

from modbus_tk import defines, hooks, modbus, modbus_rtu, modbus_tcp


def load(server):
    slave = server.add_slave(1)
    slave.add_block("di", defines.COILS, 100, 4)
    slave.add_block("io", defines.HOLDING_REGISTERS, 100, 64)
    slave.set_values("di", 101, 1)
    slave.set_values("io", 101, 1)
    slave.set_values("io", 108, [0x4128, 0xF5C3])  # 10.56


def print_write(arguments):
    _slave, pdu = arguments
    if pdu[0] in (5, 6, 15, 16):
        print(pdu.hex(" "), flush=True)


def serve_tcp(port):
    server = modbus_tcp.TcpServer(port, "127.0.0.1")
    load(server)
    server.start()
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                break
        time.sleep(0.01)
    print(f"127.0.0.1:{port}", flush=True)


def serve_rtu():
    """modbus-tk's own RTU server needs a device's name, and this end of the terminal has none."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    bank = modbus.Databank(error_on_missing_slave=False)
    load(bank)
    print(os.ttyname(theirs), flush=True)
    while True:
        request = os.read(ours, 256)
        while select.select([ours], [], [], 0.005)[0]:
            request += os.read(ours, 256)
        query = modbus_rtu.RtuQuery()
        try:
            query.parse_request(request)
        except modbus.ModbusInvalidRequestError:
            continue  # a wrong CRC gets no reply
        os.write(ours, bank.handle_request(query, request) or b"")


hooks.install_hook("modbus.Slave.handle_request", print_write)
if sys.argv[1] == "tcp":
    serve_tcp(int(sys.argv[2]))
else:
    serve_rtu()
