"""What every group of settings has in common."""

from typing import Annotated

from msgspec import Meta, Struct

Fraction = Annotated[float, Meta(ge=0, le=1)]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    """Every field is `Annotated[type, Meta(description=..., bounds)]`; the reference is made from those."""
