"""Lists that count channels from 0 for a model that counts from 1, and the other way round."""

from collections.abc import Collection, Iterable

from loopcheck.profiles.schema import Profile
from loopcheck.site.io_list.channels import split_channel


def moved(channel: str, shift: int) -> str:
    kind, number = split_channel(channel)
    return f"{kind}{number + shift}"


def _first_numbers(profile: Profile) -> dict[str, int]:
    first: dict[str, int] = {}
    for kind, number in map(split_channel, profile.channels):
        first[kind] = min(number, first.get(kind, number))
    return first


def evident_shift(channels: Iterable[str], profile: Profile) -> int:
    """1 for DI0 where the model starts at DI1; -1 for DI8 where it has DI0 to DI7; else 0."""
    first, listed = _first_numbers(profile), [*channels]
    missing = [channel for channel in listed if channel not in profile.channels]
    if any(number == 0 and first.get(kind) == 1 for kind, number in map(split_channel, missing)):
        return 1
    if all(split_channel(channel)[1] for channel in listed) and any(
        first.get(split_channel(channel)[0]) == 0 and moved(channel, -1) in profile.channels
        for channel in missing
    ):
        return -1
    return 0


def renumbered(channels: Collection[str], profile: Profile | None, shift: int) -> dict[str, str]:
    """What each of a module's listed channels becomes.

    One list may cover models of both kinds. So 1 is added only where the model counts from 1, and
    taken off only where it counts from 0. A module whose channels show that they already count as
    its model does is left alone.
    """
    same = {channel: channel for channel in channels}
    if not shift or (shift < 0 and any(split_channel(c)[1] == 0 for c in channels)):
        return same
    if not profile:
        return {channel: moved(channel, shift) for channel in channels}
    first = _first_numbers(profile)
    wanted = [c for c in channels if first.get(split_channel(c)[0]) == max(shift, 0)]
    pushed_out = any(
        c in profile.channels and moved(c, shift) not in profile.channels for c in wanted
    )
    if pushed_out and evident_shift(channels, profile) != shift:
        return same
    return same | {channel: moved(channel, shift) for channel in wanted}
