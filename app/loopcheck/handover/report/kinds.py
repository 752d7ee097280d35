"""The kinds of open point: what each is called, and what to do about it."""

from typing import NamedTuple

from loopcheck.i18n import N_
from loopcheck.site.attempts import Fault


class Kind(NamedTuple):
    #: Both texts are not translated yet.
    name: str
    action: str
    #: What concerns many points at once has a higher rank and comes later, or it would bury the
    #: rest.
    rank: int = 0


_CHECK_AGAIN = N_("Check it again.")
_SUITABLE = N_("Check again with a suitable reference instrument.")

#: By the word under which a site keeps an open point's number. These words are stored.
KINDS = {
    "check": Kind(N_("Loop check"), _CHECK_AGAIN),
    "calibration": Kind(N_("Calibration"), N_("Calibrate it again, or replace the module.")),
    "own": Kind(N_("Added by the user"), ""),
    "never-connected": Kind(N_("Never connected"), N_("Connect to it.")),
    "no-profile": Kind(N_("No profile"), N_("Add the model, or choose the right one.")),
    "switched": Kind(N_("Output left on"), N_("Connect to the module, and put it back.")),
    "restart": Kind(N_("Restart pending"), N_("Switch the module off and on.")),
    "setting": Kind(N_("Changed setting"), N_("Accept the change, or put the old value back.")),
    "planned": Kind(N_("Planned settings"), N_("Enter them in the vendor's tool.")),
    "no-channel": Kind(N_("No such channel"), N_("Correct the I/O list.")),
    "swapped": Kind(N_("Tags swapped"), N_("Update the drawings and the program.")),
    "range": Kind(N_("Range ≠ tag"), N_("Set the module's range, or correct the tag.")),
    "cut-off": Kind(N_("Cut off at zero"), N_("Switch that setting on.")),
    "replaced": Kind(N_("Module replaced"), _CHECK_AGAIN),
    "replaced-calibration": Kind(N_("Module replaced"), N_("Calibrate the new module.")),
    "no-instrument": Kind(N_("No reference instrument"), _SUITABLE, 1),
    "expired": Kind(N_("Instrument expired"), _SUITABLE, 1),
    "too-coarse": Kind(N_("Instrument too coarse"), _SUITABLE, 1),
    "no-certificate": Kind(
        N_("Instrument data missing"), N_("Enter its certificate, due date and accuracy."), 1
    ),
    "untested": Kind(N_("Untested"), N_("Check each, or mark it as spare."), 2),
    "unplaced": Kind(N_("Not on a channel"), N_("Give each a module and a channel."), 2),
    "simulated": Kind(N_("Simulated"), N_("Repeat the work on the real equipment."), 3),
}

#: What to do about a loop that has failed.
REPAIRS: dict[Fault, str] = {
    "instead": N_("Trace the wire, and put it on its own terminal."),
    "crossed": N_("Trace the wire, and put it on its own terminal."),
    "also": N_("Find the connection between the wires, and remove it."),
    "chatter": N_("Tighten the terminals, or replace the contact."),
    "tolerance": N_("Calibrate the field device or the channel."),
    "far-off": N_("Correct the range or the wiring."),
    "range": N_("Set the module's range, or correct the tag."),
    "reversed": N_("Correct the direction in the field device, or in the I/O list."),
    "inverted": N_("Move the wire to the other contact, or correct the I/O list."),
    "swapped": N_("Swap the wires of the two limit switches."),
    "no-response": N_("Repair the wire or the supply."),
    "noise": N_("Check the cable's shield and its earthing."),
    "dropout": N_("Tighten the terminals, or replace the cable."),
    "count": N_("Check the pulse source and the input's filter."),
    "break-unseen": N_("Look for a leak, and choose a range in which an open loop shows."),
}
