"""What a user can tune for a slow or odd module."""

from pydantic import ConfigDict, Field

from loopcheck.validation import Strict


class LinkOptions(Strict):
    model_config = ConfigDict(frozen=True)

    timeout_s: float = Field(1.0, gt=0, le=600)
    #: Some gateways ignore requests that come right after connecting, or right after a reply.
    connect_delay_s: float = Field(0.0, ge=0, le=60)
    gap_s: float = Field(0.0, ge=0, le=60)
    #: Use replies whatever their unit id and transaction id.
    relax_ids: bool = False
