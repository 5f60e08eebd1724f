"""Settings of the forgery analysis that needs no seal. The defaults are the paper's, where it gives one."""

from typing import Annotated, Literal

from msgspec import Meta

from edge.config.section import Section

Method = Literal["patch", "multivariate", "univariate"]


class ForensicsSettings(Section, frozen=True):
    method: Annotated[Method, Meta(description="The test that finds anomalous blocks.")] = "patch"
    as_published: Annotated[
        bool,
        Meta(description="Report every anomaly, as the paper does. This accuses whatever moves."),
    ] = False
    rate_hz: Annotated[
        float,
        Meta(description="Pictures analysed a second for removed objects. The paper has 25.", ge=2, le=60),
    ] = 10.0
    block_size: Annotated[
        float,
        Meta(
            description="A block's side, as a share of the frame's longer side. The paper has 0.0078.",
            ge=0.005,
            le=0.05,
        ),
    ] = 0.0125
    pyramid_levels: Annotated[int, Meta(description="Bands of the Laplacian pyramid.", ge=1, le=10)] = 5
    univariate_threshold: Annotated[
        float,
        Meta(
            description="The log-likelihood ratio at which `univariate` finds a change, at 25 Hz.",
            gt=0,
            le=1e4,
        ),
    ] = 15.0
    multivariate_threshold: Annotated[
        float,
        Meta(
            description="The log-likelihood ratio at which `multivariate` finds a change, at 25 Hz.",
            gt=0,
            le=1e4,
        ),
    ] = 35.0
    least_segment_shift: Annotated[
        float,
        Meta(description="How many deviations from normal an anomalous segment's mean lies.", ge=0, le=100),
    ] = 1.5
    longest_segment_s: Annotated[
        float, Meta(description="A segment this long is not an object passing.", ge=0.5, le=30)
    ] = 8.0
    patch_s: Annotated[float, Meta(description="The length of a patch.", ge=0.04, le=4)] = 0.48
    patch_threshold: Annotated[
        float, Meta(description="The log-likelihood ratio below which a patch is anomalous.", ge=-1e4, le=1e4)
    ] = 10.0
    anomalous_share: Annotated[
        float, Meta(description="The share of patches expected to be anomalous.", gt=0, lt=1)
    ] = 0.1
    least_area: Annotated[
        float, Meta(description="The share of the frame that a removal must cover.", ge=0, le=1)
    ] = 0.00054
    least_duration_s: Annotated[
        float, Meta(description="How long a removal must cover that much, without a break.", ge=0, le=20)
    ] = 1.0
