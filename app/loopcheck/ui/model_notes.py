"""What a user should know of a model before trusting its panel."""

from loopcheck.i18n import _
from loopcheck.profiles.schema import Profile


def model_notes(profile: Profile) -> str:
    lines = [f"⚠ {caution}" for caution in profile.cautions]
    if profile.broken_wire:
        lines.append(_("With a broken wire: {reading}").format(reading=profile.broken_wire))
    if profile.maker_tool:
        lines.append(_("Needs the maker's tool: {settings}").format(settings=profile.maker_tool))
    if profile.sources:
        text = _("Sources: {sources} Not tried on hardware.")
        lines.append(text.format(sources=profile.sources))
    return "\n".join(lines)
