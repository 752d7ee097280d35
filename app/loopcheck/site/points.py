"""The channels of a whole site, each with its module and its tag."""

from collections.abc import Iterable
from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules import channels
from loopcheck.modules.module import Module
from loopcheck.modules.samples import Sample
from loopcheck.profiles.analog import Analog
from loopcheck.profiles.schema import Channel
from loopcheck.site.attempts import Check, OtherPoint
from loopcheck.site.job import Job
from loopcheck.site.record import SiteModule
from loopcheck.site.scaling import RangeMismatch, engineering, range_mismatch
from loopcheck.site.tags import NO_TAG, Tag
from loopcheck.validation import suggestion

#: A module, and the name of one of its channels.
Place = tuple[Module, str]


class SitePoint(NamedTuple):
    module: Module
    record: SiteModule
    channel: Channel

    @property
    def place(self) -> Place:
        return self.module, self.channel.name

    @property
    def where(self) -> str:
        return f"{self.module.title} {self.channel.name}"

    @property
    def wiring(self) -> str:
        """Where its wire ends: the module's channel, the junction box and terminal, the cable."""
        tag = self.tag
        terminal = " ".join(filter(None, (tag.junction_box, tag.terminal)))
        cable = _("cable {name}").format(name=tag.cable) if tag.cable else ""
        return " · ".join(filter(None, (self.where, terminal, cable)))

    @property
    def tag(self) -> Tag:
        return self.record.tags.get(self.channel.name, NO_TAG)

    @property
    def name(self) -> str:
        return self.tag.tag or self.where

    @property
    def is_blank(self) -> bool:
        """Whether nothing is known of this channel: it has no tag and has never been checked."""
        name = self.channel.name
        return name not in self.record.tags and not self.record.attempts(name)

    @property
    def check(self) -> Check | None:
        return self.record.current_check(self.channel.name)

    @property
    def is_due(self) -> bool:
        """Whether it still needs its loop check."""
        return not self.check and not self.tag.spare

    @property
    def exists(self) -> bool:
        """Whether the channel still exists. False once the module proves to be another model."""
        return self.module.profile.channels.get(self.channel.name) is self.channel

    def sample(self) -> Sample:
        return channels.sample_of(self.module, self.channel, self.tag.transmitter)

    def analog(self) -> Analog:
        return channels.analog_of(self.module, self.channel, self.tag.transmitter)

    def texts(self, sample: Sample) -> tuple[str, str]:
        """A sample's signal or state, and its value on the tag's range, each with its unit."""
        signal = channels.text_of(self.module, self.channel, sample)
        if not (signal and self.channel.signal and self.tag.ends):
            return signal, ""
        analog = self.analog()
        value, unit = engineering(analog, self.tag)
        if self.channel.signal.value:  # what the PLC gets, in the tag's unit only if that fits
            value, unit = analog.value, "" if self.range_problem() else self.tag.unit
        return (
            signal,
            "" if value is None or analog.is_temperature else f"{value:z.2f} {unit}".strip(),
        )

    def range_problem(self) -> str:
        mismatch = self.range_mismatch()
        return mismatch.message if mismatch else ""

    def range_mismatch(self) -> RangeMismatch | None:
        module, told = self.module, self.module.told_ranges.get(self.channel.name)
        return range_mismatch(module.profile, module.values, self.channel, self.tag, told)

    def as_other(self) -> OtherPoint:
        return OtherPoint(module=self.module.title, channel=self.channel.name, tag=self.tag.tag)


def point_at(job: Job, place: Place) -> SitePoint:
    module, name = place
    return SitePoint(module, job.record_of(module), module.profile.channels[name])


def points_of(job: Job, modules: Iterable[Module] | None = None) -> list[SitePoint]:
    return [
        SitePoint(module, record, channel)
        for module in (job.in_order() if modules is None else modules)
        for record in [job.record_of(module)]
        for channel in module.profile.channels.values()
    ]


def find_tag(job: Job, name: str) -> tuple[SiteModule, str]:
    """Find the one channel with this tag, or with a name such as `RIO-05 DI3`."""
    wanted, records = name.strip().casefold(), job.site.modules
    tagged = [
        (record, channel, tag.tag) for record in records for channel, tag in record.tags.items()
    ]
    found = [
        (record, channel) for record, channel, tag in tagged if tag and tag.casefold() == wanted
    ]
    title, _space, channel = name.strip().rpartition(" ")
    named = (record for record in records if title and record.name.casefold() == title.casefold())
    found = found or [(record, channel.upper()) for record in named]
    if len(found) == 1:
        return found[0]
    if found:
        places = ", ".join(f"{record.title} {channel}" for record, channel in found)
        raise InputError(
            _("{tag} is on several channels: {places}.").format(tag=name, places=places)
        )
    hint = suggestion(name, (tag for _record, _channel, tag in tagged))
    raise InputError(_("No channel of the site has the tag {tag}.").format(tag=name) + hint)
