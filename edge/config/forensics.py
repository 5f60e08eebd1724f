"""Settings of the forgery analysis."""

from edge.config.section import Section


class ForensicsSettings(Section, frozen=True):
    pass
