"""What a user can tune for a slow or odd module."""

from dataclasses import dataclass
from typing import Annotated

from loopcheck.validation import Checked, Limits


@dataclass(frozen=True, kw_only=True)
class LinkOptions(Checked):
    timeout_s: Annotated[float, Limits(gt=0, le=600)] = 1.0
    #: Some gateways ignore requests that come right after connecting, or right after a reply.
    connect_delay_s: Annotated[float, Limits(ge=0, le=60)] = 0.0
    gap_s: Annotated[float, Limits(ge=0, le=60)] = 0.0
    #: Use replies whatever their unit id and transaction id.
    relax_ids: bool = False
