"""Questions about the schema, for the reader's messages and the generated reference."""

from collections.abc import Iterator

from msgspec import inspect


def bare(kind: inspect.Type) -> inspect.Type:
    """The type without its description, and without "or nothing"."""
    if isinstance(kind, inspect.Metadata):
        return bare(kind.type)
    if isinstance(kind, inspect.UnionType):
        return bare(next(option for option in kind.types if not isinstance(option, inspect.NoneType)))
    return kind


def description(kind: inspect.Type) -> str:
    return (kind.extra_json_schema or {}).get("description", "") if isinstance(kind, inspect.Metadata) else ""


def is_optional(kind: inspect.Type) -> bool:
    kind = kind.type if isinstance(kind, inspect.Metadata) else kind
    return isinstance(kind, inspect.UnionType) and kind.includes_none


def leaves(group: inspect.StructType, prefix: str = "") -> Iterator[tuple[str, inspect.Field]]:
    """Every setting under a group, by its dotted name."""
    for field in group.fields:
        if isinstance(kind := bare(field.type), inspect.StructType):
            yield from leaves(kind, f"{prefix}{field.name}.")
        else:
            yield prefix + field.name, field


def expected(kind: inspect.Type) -> str:
    """What a value must be, in words."""
    match bare(kind):
        case inspect.BoolType():
            return "yes or no"
        case inspect.IntType() as number:
            return "a whole number" + _bounds(number)
        case inspect.FloatType() as number:
            return "a number" + _bounds(number)
        case inspect.LiteralType(values=values):
            return "one of " + ", ".join(map(str, values))
        case inspect.StrType() as text:
            plain = ' of letters, digits, "_", "-" and "/"' if text.pattern else ""
            return "text" + plain + _count(text.min_length, text.max_length, "characters")
        case inspect.VarTupleType() as items:
            return "a list" + _count(items.min_length, items.max_length, "items")
        case inspect.TupleType(item_types=item_types):
            return f"a list of {len(item_types)} values"
    return "a group of settings"


def _bounds(number: inspect.IntType | inspect.FloatType) -> str:
    if number.ge is not None and number.le is not None:
        return f" from {number.ge:g} to {number.le:g}"
    limits = {"at least": number.ge, "above": number.gt, "at most": number.le, "below": number.lt}
    return "".join(f", {words} {limit:g}" for words, limit in limits.items() if limit is not None)


def _count(least: int | None, most: int | None, things: str) -> str:
    if most is not None:
        return f" ({least or 0} to {most} {things})"
    return " (not empty)" if least == 1 else f" ({least} or more {things})" if least else ""
