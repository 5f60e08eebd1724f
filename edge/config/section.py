"""What every group of settings has in common."""

from typing import Annotated

from msgspec import Meta, Struct

Fraction = Annotated[float, Meta(ge=0, le=1)]

Password = Annotated[str | None, Meta(description="The password. A file or a systemd credential is safer.")]
PasswordFile = Annotated[str | None, Meta(description="A file that holds the password.")]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    """Every field is `Annotated[type, Meta(description=..., bounds)]`; the reference is made from those."""
