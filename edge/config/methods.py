"""The parameters of each detector. docs/detectors.md sets them beside the papers' values."""

from typing import Annotated, Literal

from msgspec import Meta

from edge.config.section import Section


class MotionSettings(Section, frozen=True):
    equalisation: Annotated[
        Literal["local", "histogram"], Meta(description="How light is evened out before optical flow.")
    ] = "local"
    before_s: Annotated[
        float, Meta(description="Memory of the fit before a change (w0).", ge=0.1, le=600)
    ] = 10.0
    after_s: Annotated[
        float, Meta(description="Memory of the fit after a change (w1); 0 is one frame.", ge=0, le=10)
    ] = 0.0
    least_kurtosis: Annotated[
        float, Meta(description="Excess kurtosis that puts a block in the activity area.", ge=-3, le=1000)
    ] = 3.0
    drift: Annotated[
        float, Meta(description="Evidence a pixel that the CUSUM discounts in each frame.", ge=0, le=100)
    ] = 0.5
    deviations: Annotated[
        float, Meta(description="The threshold, in deviations above the CUSUM's mean (c).", ge=0, le=100)
    ] = 5.0
    lighting_ratio: Annotated[
        float, Meta(description="The ratio of brightness that counts as a change of light.", gt=1, le=100)
    ] = 1.1
    lighting_window_s: Annotated[
        float, Meta(description="Brightness is averaged this long on each side (w).", ge=0.05, le=10)
    ] = 0.5


class CodebookSettings(Section, frozen=True):
    cell: Annotated[
        Literal["block", "pixel"], Meta(description="What has a codebook. Pixels cost 16 times as much.")
    ] = "block"
    initial_sigma: Annotated[
        float, Meta(description="Deviation of a new state, in grey levels.", ge=1, le=128)
    ] = 15.0
    least_sigma: Annotated[
        float, Meta(description="Least deviation of a state, in grey levels.", ge=0.1, le=128)
    ] = 3.0
    gamma: Annotated[
        float, Meta(description="Prior count of each transition and duration.", ge=0.001, le=100)
    ] = 1.0
    duration_bins_s: Annotated[
        tuple[Annotated[float, Meta(gt=0, le=3600)], ...],
        Meta(description="Where one bin of durations ends and the next begins.", min_length=1, max_length=7),
    ] = (0.6, 1.0, 2.5)
    most_states: Annotated[
        int, Meta(description="States in a cell, past which the stalest is recycled.", ge=2, le=16)
    ] = 8
    splice_s: Annotated[
        float, Meta(description="The longest interruption that is spliced out.", ge=0, le=3600)
    ] = 10.0
    recurrences: Annotated[
        int, Meta(description="Sightings that make a word normal without `learn`.", ge=1, le=32)
    ] = 3
    memory_s: Annotated[
        float, Meta(description="Sightings are halved this often. Taught words stay.", ge=1, le=604800)
    ] = 120.0
    median_size: Annotated[
        Literal[1, 3, 5, 7], Meta(description="Side of the median filter, in pixels of the working picture.")
    ] = 7


class SceneSettings(Section, frozen=True):
    training_frames: Annotated[
        int, Meta(description="Pictures at the start of a shot that give its subspace (M).", ge=2, le=32)
    ] = 8
    skipped_frames: Annotated[
        int, Meta(description="Pictures left out after a change (D).", ge=0, le=100)
    ] = 5
    longest_frames: Annotated[
        int, Meta(description="How many pictures back a change may have begun (L).", ge=1, le=3000)
    ] = 300
    mean_threshold: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="h for a change of mean (AMCD); null turns the test off."),
    ] = 200.0
    covariance_threshold: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="h for a change of covariance (NAMCD); null turns it off."),
    ] = 50.0
    least_change: Annotated[
        float, Meta(description="Grey levels by which a transition must change the picture.", ge=0, le=765)
    ] = 17.0


class CutSettings(Section, frozen=True):
    references: Annotated[
        int, Meta(description="Earlier pictures that a discontinuity is ranked among (N).", ge=1, le=100_000)
    ] = 15
    false_alarm_ratio: Annotated[
        float, Meta(description="Sets the rank to reach (K). It holds exactly with no margin.", gt=0, lt=1)
    ] = 0.25
    margin: Annotated[
        float, Meta(description="Grey levels by which a reference must be beaten (delta).", ge=0, le=765)
    ] = 12.0
    guard_frames: Annotated[
        int, Meta(description="Pictures between the references and the one tested.", ge=0, le=100)
    ] = 2
    least_peak: Annotated[
        float, Meta(description="A cut is this many times the steps beside it; 0 for no test.", ge=0, le=100)
    ] = 3.0


class TamperSettings(Section, frozen=True):
    hold_s: Annotated[
        float, Meta(description="How long the view must stay spoiled before it is reported.", ge=1, le=3600)
    ] = 5.0
    frozen_s: Annotated[
        float, Meta(description="How long a picture that had noise must repeat itself.", ge=2, le=86400)
    ] = 6.0
