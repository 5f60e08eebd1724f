"""What is recorded, and for how long it is kept."""

from typing import Annotated

from msgspec import Meta

from edge.config.section import Section


class AllDaySettings(Section, frozen=True):
    enabled: Annotated[bool, Meta(description="Record all day, whether armed or not.")] = False
    keep_days: Annotated[
        float, Meta(description="Segments go after this much running time.", gt=0, le=90)
    ] = 7.0
    max_size_mb: Annotated[int, Meta(description="Segments go when together they exceed this.", ge=1)] = (
        20_000
    )


class RecordingSettings(Section, frozen=True):
    pre_roll_s: Annotated[float, Meta(description="Kept from before an event began.", ge=0, le=60)] = 5.0
    post_roll_s: Annotated[float, Meta(description="Kept after its last evidence.", ge=0, le=60)] = 5.0
    segment_s: Annotated[
        float, Meta(description="A long event is cut into clips this long.", ge=2, le=30)
    ] = 10.0
    ring_mb: Annotated[
        int,
        Meta(
            description="The memory for video not yet on disk. Keyframes that are far apart can need more.",
            ge=1,
            le=48,
        ),
    ] = 16
    directory: Annotated[
        str | None,
        Meta(
            description="An existing folder for this camera's clips, in place of `clips` in the state folder."
        ),
    ] = None
    keep_days: Annotated[
        float, Meta(description="Clips and events go after this much running time.", gt=0, le=3650)
    ] = 30.0
    max_size_mb: Annotated[int, Meta(description="Clips go when together they exceed this.", ge=1)] = 4000
    min_free_mb: Annotated[int, Meta(description="Clips go when the disk has less than this free.", ge=0)] = (
        500
    )
    all_day: Annotated[AllDaySettings, Meta(description="Recording between the alarms too.")] = (
        AllDaySettings()
    )
