"""Names for new points."""

import re
import unicodedata
from collections.abc import Container
from itertools import count

from loopcheck.profiles.loading import standard_settings

#: Names with a special meaning, besides the device settings. An import must not use them.
_SPECIAL = re.compile(
    r"serial_number|mac|(firmware|boot)_version|(model_)?name|password|watchdog_.*|factory_.*"
    r"|current(_ua)?|scaled|loop_current"
)
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"})


def new_name(label: str, fallback: str, taken: Container[str]) -> str:
    """The label as a name, or the fallback if the label is not in Latin letters."""
    label = unicodedata.normalize("NFC", label)
    text = unicodedata.normalize("NFKD", label.lower().translate(_UMLAUTS))
    name = re.sub("[^a-z0-9]+", "_", text.encode("ascii", "ignore").decode()).strip("_")
    if not name or re.search("[\u0370-\u03a8\u0400-\u04ff\u3040-\ud7af]", label):
        name = fallback
    name = (name if name[0].isalpha() else f"point_{name}")[:35].rstrip("_")
    if name in standard_settings() or (_SPECIAL.fullmatch(name) and name != "current"):
        name = f"reg_{name}"[:35]
    numbered = (f"{name}_{number}" for number in count(2))
    return name if name not in taken else next(one for one in numbered if one not in taken)
