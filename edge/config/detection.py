"""Settings of the detectors and alarms."""

from typing import Annotated, Literal

from msgspec import Meta

from edge.config.methods import CodebookSettings, CutSettings, MotionSettings, SceneSettings, TamperSettings
from edge.config.section import Fraction, Section

DetectorName = Literal["motion", "codebook", "scene", "cut", "tamper"]
LONGEST_GAP_S = 600


class Zone(Section, frozen=True):
    name: Annotated[str, Meta(description="Named in events.", min_length=1, max_length=64)]
    points: Annotated[
        tuple[tuple[Fraction, Fraction], ...],
        Meta(description="Corners as [x, y], in fractions of the frame.", min_length=3, max_length=64),
    ]
    mode: Annotated[
        Literal["watch", "ignore"],
        Meta(description="Once there is a zone to watch, nothing outside such zones alarms. Ignoring wins."),
    ] = "watch"
    sensitivity: Annotated[Fraction | None, Meta(description="In place of `detection.sensitivity`.")] = None
    min_object_size: Annotated[
        Fraction | None, Meta(description="In place of `detection.min_object_size`.")
    ] = None


class DetectionSettings(Section, frozen=True):
    sensitivity: Annotated[Fraction, Meta(description="Higher alarms on fainter and briefer things.")] = 0.5
    min_object_size: Annotated[
        Fraction, Meta(description="The smallest thing that alarms, as a share of the frame's area.")
    ] = 0.0005
    gap_s: Annotated[
        float, Meta(description="Evidence less than this far apart is one event.", ge=0, le=LONGEST_GAP_S)
    ] = 5.0
    rate_hz: Annotated[float, Meta(description="Frames analysed a second, roughly.", ge=1, le=60)] = 10.0
    doze: Annotated[
        bool, Meta(description="While all is calm, decode only a network camera's keyframes.")
    ] = True
    detectors: Annotated[
        tuple[DetectorName, ...], Meta(description="The detectors that run.", min_length=1)
    ] = ("motion", "codebook", "scene", "cut", "tamper")
    zones: Annotated[tuple[Zone, ...], Meta(description="Areas to watch or ignore.", max_length=32)] = ()
    absorb_s: Annotated[
        float, Meta(description="A thing that stays still this long becomes background.", ge=1, le=86400)
    ] = 90.0
    motion: Annotated[MotionSettings, Meta(description="The Laplace CUSUM.")] = MotionSettings()
    codebook: Annotated[CodebookSettings, Meta(description="The DDHMM codebook.")] = CodebookSettings()
    scene: Annotated[SceneSettings, Meta(description="The GLR tests for gradual changes.")] = SceneSettings()
    cut: Annotated[CutSettings, Meta(description="The CFAR test for sudden ones.")] = CutSettings()
    tamper: Annotated[TamperSettings, Meta(description="Covered, defocused, moved, frozen.")] = (
        TamperSettings()
    )
