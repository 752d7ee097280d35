"""A gateway that passes writes on at once, and answers reads from a cache that is behind."""

import asyncio
from collections import deque
from weakref import WeakKeyDictionary, ref

from loopcheck import clock
from loopcheck.simulator import answers
from loopcheck.simulator.device import Device

#: The gateway reads its module this often.
_SCAN_S = 0.1

#: For each module, its registers as the gateway has read them, with the times.
_scans: WeakKeyDictionary[Device, deque[tuple[float, dict[tuple[str, int], int]]]]
_scans = WeakKeyDictionary()


def answer(device: Device, request: bytes, behind_s: float) -> bytes:
    if device not in _scans:
        _scans[device] = deque()
        _scan(ref(device), behind_s)
    if request[0] in answers.WRITES:
        return answers.answer(device, request)
    memory, present = device.memory, device.memory.words
    memory.words, device.is_frozen = dict(_scans[device][0][1]), True
    try:
        return answers.answer(device, request)
    finally:
        memory.words, device.is_frozen = present, False


def _scan(module: "ref[Device]", behind_s: float) -> None:
    if not (device := module()):
        return
    device.advance()
    scans, now = _scans[device], clock.now()
    scans.append((now, dict(device.memory.words)))
    while len(scans) > 1 and scans[1][0] <= now - behind_s:
        scans.popleft()
    asyncio.get_running_loop().call_later(_SCAN_S, _scan, module, behind_s)
