"""Changes a settings file as its owner would: a line at a time, leaving the rest alone."""

import functools
import json
import shutil
from pathlib import Path

import msgspec
import yaml

from edge.config.load import load_settings
from edge.config.syntax import parse
from edge.config.text import read_text
from edge.core.errors import InputError
from edge.system.files import partial_path, publish_file, write_atomically

Changes = dict[str, str | int | bool | None]  # by the setting's dotted name


def save_changes(path: Path, original: Path, changes: Changes, group: str) -> None:
    """Write the original with the changes, if that reads back as just those changes."""
    wanted, (text, _) = msgspec.to_builtins(load_settings(original)), read_text(original)
    is_changed = path != original
    for name, value in changes.items():
        *sections, key = name.split(".")
        values = functools.reduce(dict.__getitem__, sections, wanted)
        if values[key] != value:
            values[key], text, is_changed = value, _with_setting(text, name, value), True
    if not is_changed:
        return
    draft = partial_path(path)
    try:
        write_atomically(draft, text.encode(), 0o640)
        shutil.chown(draft, group=group)
        if not _reads_as(draft, wanted):
            raise InputError(f"{path} is laid out in a way that only an editor can change; edit it by hand")
        publish_file(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _reads_as(path: Path, wanted: object) -> bool:
    try:
        return msgspec.to_builtins(load_settings(path)) == wanted
    except InputError:
        return False


def _with_setting(text: str, name: str, value: object) -> str:
    """Changes or adds one line, so that the user's comments and layout stay."""
    lines = text.rstrip("\n").split("\n")
    section, _, key = name.rpartition(".")
    entry = f"{key}: {json.dumps(value, ensure_ascii=False)}"
    group, place, indent = parse(text), len(lines), 0
    if section:
        heading, group = _find(group, section)
        if heading is None:
            return "\n".join([*lines, f"{section}:", f"  {entry}", ""])
        place, indent = heading.start_mark.line + 1, heading.start_mark.column + 2
    if isinstance(group, yaml.MappingNode) and group.value:
        indent = group.value[0][0].start_mark.column
    if old := _find(group, key)[0]:
        lines[old.start_mark.line] = " " * indent + entry
    else:
        lines.insert(place, " " * indent + entry)
    return "\n".join([*lines, ""])


def _find(group: yaml.Node | None, key: str) -> tuple[yaml.Node, yaml.Node] | tuple[None, None]:
    pairs = group.value if isinstance(group, yaml.MappingNode) else []
    return next((pair for pair in pairs if pair[0].value.lower() == key), (None, None))
