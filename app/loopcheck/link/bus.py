"""What has been learnt about a line: its late replies, its echo, and any other master on it.

Without transaction ids, a reply is known only by its unit, function and length. A reply to another
master can therefore be taken for ours. Our own reply then comes second, and reveals the mistake.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from loopcheck.clock import now
from loopcheck.link.errors import TooSlow
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request

#: Another master counts as present for this long after its last frame.
REMEMBER_MASTER_S = 30.0
#: A late reply to one of our own requests is recognised for this long after its timeout.
_LATE_S = 30.0

#: Called with a request whose reply may have been another master's.
Disputed = Callable[[Request], None]


@dataclass(slots=True)
class _Asked:
    #: None if the reply may carry any unit id.
    unit: int | None
    request: Request
    #: The PDU that was taken as the reply. None if none came.
    reply: bytes | None
    until: float
    disputed: Disputed | None = None


class _Late(NamedTuple):
    unit: int
    request: Request
    #: How long after its timeout the reply came.
    by_s: float
    time: float


class Bus:
    def __init__(self, byte_s: float = 0.0) -> None:
        #: The time that a byte takes, if the line is a serial port of this PC.
        self.byte_s = byte_s
        #: The least silence between frames: 3.5 bytes, and 1.75 ms above 19,200 baud.
        self.frame_gap_s = max(3.5 * byte_s, 0.00175) if byte_s else 0.0
        #: Whether the adapter hands back what is sent.
        self.echoes = False
        #: By unit, the time before which nothing is sent, since a reply may still come. The key
        #: None stands for all units.
        self.quiet_until: dict[int | None, float] = {}
        self._other_master_at = self._copy_at = -math.inf
        self._recent: deque[_Asked] = deque(maxlen=256)
        self._late: deque[_Late] = deque(maxlen=16)
        self._round_trips_s: deque[float] = deque([0.0], maxlen=16)
        #: By unit, the function and time of another master's read that has had no reply yet.
        self._others_read: dict[int, tuple[int, float]] = {}

    @property
    def has_other_master(self) -> bool:
        return now() - self._other_master_at < REMEMBER_MASTER_S

    @property
    def has_stray_replies(self) -> bool:
        """Whether replies have lately come that were another master's, or copies of ours."""
        return now() - max(self._other_master_at, self._copy_at) < REMEMBER_MASTER_S

    @property
    def slow_round_trip_s(self) -> float:
        return 1.5 * max(self._round_trips_s)

    def second_reply_s(self, options: LinkOptions) -> float:
        """How long after another master's reply our own reply may still come."""
        slowest_s = min(self.slow_round_trip_s, options.timeout_s)
        return max(options.timeout_s / 3 + 256 * self.byte_s, slowest_s)

    def leave_alone(self, unit: int, options: LinkOptions, seconds: float) -> None:
        key = None if options.relax_ids else unit
        self.quiet_until[key] = max(self.quiet_until.get(key, 0), now() + seconds)

    def note_reply(
        self,
        unit: int,
        request: Request,
        options: LinkOptions,
        reply: bytes,
        disputed: Disputed | None,
        round_trip_s: float,
    ) -> None:
        self._round_trips_s.append(round_trip_s)
        own = None if options.relax_ids else unit
        self._recent.append(_Asked(own, request, reply, now() + options.timeout_s, disputed))

    def note_no_reply(self, unit: int, request: Request, options: LinkOptions) -> None:
        own = None if options.relax_ids else unit
        self._recent.append(_Asked(own, request, None, now() + _LATE_S))
        self.leave_alone(unit, options, options.timeout_s)

    def note_late(self, unit: int, request: Request, timed_out_at: float) -> None:
        self._late.append(_Late(unit, request, now() - timed_out_at, now()))

    def too_slow(
        self, unit: int, options: LinkOptions, request: Request | None = None
    ) -> TooSlow | None:
        """The error to give for a silence, if this request, or any, was lately answered late."""
        for late in reversed(self._late):
            is_recent = now() < late.time + _LATE_S
            if is_recent and late.unit == unit and request in (late.request, None):
                return TooSlow(unit, options.timeout_s + late.by_s, options.timeout_s)
        return None

    def answered_other_request(self, request: Request, pdu: bytes) -> bool:
        """Whether a recent request, other than this one, got this very reply."""
        return any(one.reply == pdu and one.request != request for one in self._recent)

    def latest_replies(self, unit: int) -> dict[Request, bytes | None]:
        return {one.request: one.reply for one in self._recent if one.unit in (unit, None)}

    def note_if_copy(self, unit: int, pdu: bytes) -> bool:
        """Whether a frame that nobody waited for repeats the latest reply to some request."""
        if pdu not in self.latest_replies(unit).values():
            return False
        self._copy_at = now()
        return True

    def owed_reply_to_other(self, unit: int, request: Request, options: LinkOptions) -> bool:
        """Whether the reply just taken may answer another master's read, heard on the line.

        A unit that is busy with that read does not hear ours, so no second reply would come.
        """
        function, time = self._others_read.pop(unit, (0, 0.0))
        return function == request.pdu[0] and now() - time < options.timeout_s

    def judge_stray(self, unit: int, pdu: bytes) -> bool:
        """Take note of a valid frame that nobody waited for. True if it is another master's."""
        time = now()
        ours = [one for one in self._recent if one.until > time and one.unit in (unit, None)]
        fitting = [one for one in ours if one.request.fits(pdu)]
        self._others_read.pop(unit, None)
        if _is_read_request(pdu) and not fitting:
            self._others_read[unit] = pdu[0], time
        if late := next((one for one in fitting if one.reply is None), None):
            self._recent.remove(late)
            self.note_late(unit, late.request, late.until - _LATE_S)
        # Each request of this shape may have been given the reply that came before its own.
        # That does no harm only if all those replies are the same.
        repeated = fitting and all(one.reply in (pdu, None) for one in fitting)
        if not repeated:
            for one in fitting:
                if one.reply and one.disputed:
                    one.disputed(one.request)
        if late or repeated:
            return False
        self._other_master_at = time
        return True


def _is_read_request(pdu: bytes) -> bool:
    """Whether a PDU is a read request, and not a reply with three bytes of bits (same length)."""
    if len(pdu) != 5:
        return False
    function, byte_count = pdu[:2]
    return function in (3, 4) or (function in (1, 2) and byte_count != 3)
