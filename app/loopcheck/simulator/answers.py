"""A simulated module's reply to one request, PDU to PDU."""

import struct

from pymodbus.exceptions import ModbusException
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu import bit_message as bits
from pymodbus.pdu import file_message as files
from pymodbus.pdu import register_message as registers
from pymodbus.pdu.mei_message import ReadDeviceInformationResponse

from loopcheck.simulator.device import Device
from loopcheck.simulator.memory import Reject

SERVER_CODEC = DecodePDU(is_server=True)
WRITES = (5, 6, 15, 16, 21)
_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


def exception(request: bytes, code: int) -> bytes:
    return bytes([request[0] | 0x80, code])


def acknowledgement(request: bytes) -> bytes:
    return request if request[0] == 21 else request[:5]


def answer(device: Device, request: bytes) -> bytes:
    if request[:2] == b"\x2b\x0e" and device.identification:
        objects = ReadDeviceInformationResponse(information=device.identification)
        return request[:1] + SERVER_CODEC.encode(objects)
    if request[0] not in device.profile.functions:
        return exception(request, 1)
    try:
        message = SERVER_CODEC.decode(request)
        if request[0] in WRITES:
            _write(device, message, request)
            return acknowledgement(request)
        return request[:1] + SERVER_CODEC.encode(_read(device, message))
    except ModbusException:
        return exception(request, 3)
    except Reject as reject:
        return exception(request, reject.code)


def _read(device: Device, message: ModbusPDU) -> ModbusPDU:
    if isinstance(message, files.ReadFileRecordRequest):
        if len(message.records) != 1 or not 1 <= message.records[0].record_length <= 121:
            raise Reject(2)
        [record] = message.records
        words = device.read(f"file{record.file_number}", record.record_number, record.record_length)
        data = struct.pack(f">{len(words)}H", *words)
        return files.ReadFileRecordResponse([files.FileRecord(record_data=data)])
    of_bits = message.function_code <= 2
    if not 1 <= message.count <= (2000 if of_bits else 125):
        raise Reject(3)
    numbers = device.read(_TABLES[message.function_code], message.address, message.count)
    if of_bits:
        return bits.ReadCoilsResponse(bits=[bool(number) for number in numbers])
    return registers.ReadHoldingRegistersResponse(registers=numbers)


def _write(device: Device, message: ModbusPDU, request: bytes) -> None:
    function = message.function_code
    if isinstance(message, files.WriteFileRecordRequest):
        if len(message.records) != 1:
            raise Reject(2)
        [record] = message.records
        words = struct.unpack(f">{len(record.record_data) // 2}H", record.record_data)
        device.write(f"file{record.file_number}", record.record_number, words)
        return
    numbers = [int(bit) for bit in message.bits] if function in (5, 15) else message.registers
    count = 1 if function in (5, 6) else int.from_bytes(request[3:5])
    bad_coil_value = function == 5 and request[3:5] not in (b"\0\0", b"\xff\0")
    if bad_coil_value or not 1 <= count <= len(numbers):
        raise Reject(3)
    device.write("coil" if function in (5, 15) else "holding", message.address, numbers[:count])
