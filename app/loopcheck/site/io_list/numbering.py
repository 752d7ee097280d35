"""Lists that count channels from 0 for a model that counts from 1, and the other way round."""

from collections.abc import Collection, Iterable

from loopcheck.profiles.schema import Profile
from loopcheck.site.io_list.channels import number_of, split_channel


def moved(channel: str, shift: int) -> str:
    kind, number = split_channel(channel)
    return f"{kind}{number + shift}"


def _counted_from(first: int, channels: Iterable[str], profile: Profile) -> list[str]:
    """Those of the channels whose kind the model counts from `first`."""
    lowest: dict[str, int] = {}
    for kind, number in map(split_channel, profile.channels):
        lowest[kind] = min(number, lowest.get(kind, number))
    kinds = {kind for kind, number in lowest.items() if number == first}
    return [channel for channel in channels if channel.rstrip("0123456789") in kinds]


def has_channel_0(channels: Iterable[str]) -> bool:
    return any(number_of(channel) == 0 for channel in channels)


def evident_shift(channels: Collection[str], profile: Profile) -> int:
    """1 for DI0 where the model starts at DI1; -1 for DI8 where it has DI0 to DI7; else 0."""
    missing = [channel for channel in channels if channel not in profile.channels]
    if has_channel_0(_counted_from(1, missing, profile)):
        return 1
    one_lower = [moved(channel, -1) for channel in _counted_from(0, missing, profile)]
    if not has_channel_0(channels) and any(channel in profile.channels for channel in one_lower):
        return -1
    return 0


def renumbered(channels: Collection[str], profile: Profile | None, shift: int) -> dict[str, str]:
    """What each of a module's listed channels becomes.

    One list may cover models of both kinds. So 1 is added only where the model counts from 1, and
    taken off only where it counts from 0. A module whose channels show that they already count as
    its model does is left alone.
    """
    same = {channel: channel for channel in channels}
    if not shift or (shift < 0 and has_channel_0(channels)):
        return same
    if not profile:
        return {channel: moved(channel, shift) for channel in channels}
    wanted = _counted_from(1 if shift > 0 else 0, channels, profile)
    pushed_out = any(
        c in profile.channels and moved(c, shift) not in profile.channels for c in wanted
    )
    if pushed_out and evident_shift(channels, profile) != shift:
        return same
    return same | {channel: moved(channel, shift) for channel in wanted}
