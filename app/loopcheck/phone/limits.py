"""What the phones' port takes at most. docs/phone.md states the same figures."""

from loopcheck import clock

MOST_PAGES = 8
MOST_CONNECTIONS = 48
MOST_CONNECTIONS_OF_ONE_ADDRESS = 16
NEW_CONNECTIONS_A_SECOND = 50
#: These two are for each connection.
BYTES_A_SECOND = 32_000
REQUESTS_A_SECOND = 10
MESSAGE_BYTES = 4096
NOTE_CHARACTERS = 500
SEARCH_CHARACTERS = 100
MOST_FOUND = 30
#: A connection is closed if it has not sent its request, or confirmed a view, after this long.
PATIENCE_S = 5.0


class Rate:
    """Counts something, second by second."""

    def __init__(self, most_a_second: int) -> None:
        self._most, self._count, self._since = most_a_second, 0, clock.now()

    def allows(self, amount: int = 1) -> bool:
        if clock.now() - self._since >= 1:
            self._count, self._since = 0, clock.now()
        self._count += amount
        return self._count <= self._most
