"""Writes the reference in docs/settings.md from the schema. What stands above the marker stays."""

from collections.abc import Iterator
from pathlib import Path

from msgspec import NODEFAULT, inspect

from edge.config import schema
from edge.config.settings import Settings

PAGE = Path(__file__).parents[1] / "docs/settings.md"
MARKER = "<!-- `make docs` writes the rest of this page from the schema. -->"


def updated(page: str) -> str:
    root = inspect.type_info(Settings)
    assert isinstance(root, inspect.StructType)
    return "\n".join([page.partition(MARKER)[0] + MARKER, *_tables(root, "", ""), ""])


def _tables(group: inspect.StructType, path: str, about: str) -> Iterator[str]:
    """The group's own settings, then a table for each group within it."""
    rows, inner = [], []
    for field in group.fields:
        kind, name = schema.bare(field.type), f"{path}.{field.name}".lstrip(".")
        if isinstance(kind, inspect.StructType):
            inner += _tables(kind, name, schema.description(field.type))
            continue
        value = schema.expected(kind)
        if isinstance(kind, inspect.VarTupleType):
            item = schema.bare(kind.item_type)
            value += f", each {schema.expected(item)}"
            if isinstance(item, inspect.StructType):
                inner += _tables(item, f"{name}[]", f"Each item of `{name}`.")
        cells = f"`{field.name}`", _default(field), value, schema.description(field.type)
        rows.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    if rows:
        yield f"\n## `{path}`\n" if path else "\n## Top level\n"
        yield from [f"{about}\n"] * bool(about)
        yield from ["| Setting | Default | Value | Meaning |", "|---|---|---|---|", *rows]
    yield from inner


def _default(field: inspect.Field) -> str:
    value = field.default if field.default_factory is NODEFAULT else field.default_factory()
    return "required" if value is NODEFAULT else "none" if value is None else f"`{_as_yaml(value)}`"


def _as_yaml(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.12g}"
        case tuple():
            return f"[{', '.join(map(_as_yaml, value))}]"
    return str(value)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
