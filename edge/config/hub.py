"""How long `edgewatch receive` keeps clips."""

from typing import Annotated

from msgspec import Meta

from edge.config.section import Section

LEAST_FREE_MB = 250  # what the receiver leaves free for its logs, and the largest clip


class HubSettings(Section, frozen=True):
    keep_days: Annotated[
        Annotated[float, Meta(gt=0, le=36_500)] | None,
        Meta(description="The hub deletes a clip after this much running time."),
    ] = None
    max_size_mb: Annotated[
        Annotated[int, Meta(ge=1)] | None,
        Meta(description="It deletes the oldest clips when those of all its cameras exceed this."),
    ] = None
    min_free_mb: Annotated[
        Annotated[int, Meta(ge=LEAST_FREE_MB)] | None,
        Meta(description="It deletes the oldest clips when the disk has less than this free."),
    ] = None
