"""How a message or a value is meant, which each front shows in its own colours."""

from enum import StrEnum


class Tone(StrEnum):
    PLAIN = "text"
    GOOD = "good"
    WARN = "warn"
    BAD = "bad"
    #: Of little importance.
    MUTED = "muted"
    #: A value that is old.
    STALE = "stale"
    #: A write that is under way.
    PENDING = "pending"
    #: Something that can be followed, or that stands out without being good or bad.
    ACCENT = "accent"
    #: The likeliest next action.
    MAIN = "main"
