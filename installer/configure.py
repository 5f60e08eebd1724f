"""The step of install.sh that turns its options into a settings file and credentials.

Takes the settings folder and the service's group as arguments, and the options in the environment.
Prints the instance that it set up, or nothing on a plain upgrade.
"""

import functools
import getpass
import importlib.util
import json
import os
import shutil
import socket
import sys
from pathlib import Path

import msgspec
import yaml

from edge.cli.overrides import overridden
from edge.config.load import load_settings
from edge.config.mqtt import MqttSettings
from edge.config.secrets import split_login
from edge.config.settings import Settings
from edge.config.source import SourceSettings
from edge.config.syntax import parse
from edge.config.text import read_text
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.names import safe_name
from edge.mqtt.broker import broker_from
from edge.sources.choose import feeds_for
from edge.system.files import partial_path, publish_file, write_atomically

RECEIVER = "receiver"
EXAMPLE = Path(__file__).parents[1] / "config/edgewatch.yaml"
RECEIVER_EXAMPLE = EXAMPLE.with_name("receiver.yaml")

Changes = dict[str, str | None]  # by the setting's dotted name


def configure(folder: Path, group: str, broker: str, name: str, source: str, is_receiver: bool) -> str:
    # A file that the new release refuses must stop the upgrade, while the old release still runs.
    installed = {path.stem: load_settings(path) for path in sorted(folder.glob("*.yaml"))}
    if installed and not (broker or name or source or is_receiver):
        return ""
    instance, changes = (RECEIVER, {}) if is_receiver else _camera(name, installed)
    if instance not in installed and not (is_receiver or source):
        source = "picamera" if importlib.util.find_spec("picamera2") else "/dev/video0"
    if source and "://" not in source and Path(source).is_file():
        source = str(Path(source).absolute())
    if broker:
        broker_from(MqttSettings(broker=broker))
    if source and SourceSettings(url=source).picamera_number is None:
        feeds_for(SourceSettings(url=source), Clock())

    credentials, passwords = folder / "credentials" / instance, {}
    for section, key, url in (("mqtt", "broker", broker), ("source", "url", source)):
        if not url:
            continue
        address, user, password = split_login(url) if "://" in url else (url, None, None)
        changes[f"{section}.{key}"] = address
        if user:
            changes[f"{section}.username"] = user
        credential = credentials / f"{section}-password"
        if user and password is None and not credential.exists() and sys.stdin.isatty():
            password = getpass.getpass(f"Password of {user} at {address}: ")
        if password:
            passwords[credential] = password
            changes |= {f"{section}.password": None, f"{section}.password_file": None}  # they would win

    if source and instance in installed and changes["source.url"] != installed[instance].source.url:
        changes["source.analysis_url"] = None  # it was the other camera's

    folder.mkdir(exist_ok=True)
    path, example = folder / f"{instance}.yaml", RECEIVER_EXAMPLE if is_receiver else EXAMPLE
    _save(path, path if instance in installed else example, changes, group)
    credentials.parent.mkdir(mode=0o700, exist_ok=True)
    credentials.mkdir(mode=0o700, exist_ok=True)
    for credential, password in passwords.items():
        write_atomically(credential, f"{password}\n".encode(), 0o600)
    return instance


def _camera(name: str, installed: dict[str, Settings]) -> tuple[str, Changes]:
    """The instance that is meant, and its name if it is a new one."""
    cameras = {instance: settings.name for instance, settings in installed.items() if instance != RECEIVER}
    if not name and len(cameras) > 1:
        raise InputError(f"say with --name which camera is meant: {', '.join(cameras)}")
    name = overridden(Settings(), name=name or next(iter(cameras), socket.gethostname())).name
    for instance, its_name in cameras.items():
        if safe_name(name) in (instance, safe_name(its_name)):
            return instance, {}
    if safe_name(name) == RECEIVER:
        raise InputError(f'"{RECEIVER}" is the name of the hub\'s side; give the camera another with --name')
    return safe_name(name), {"name": name}


def _save(path: Path, original: Path, changes: Changes, group: str) -> None:
    """Write the original with the changes, if that reads back as just those changes."""
    wanted, (text, _) = msgspec.to_builtins(load_settings(original)), read_text(original)
    is_changed = path != original
    for name, value in changes.items():
        *sections, key = name.split(".")
        values = functools.reduce(dict.__getitem__, sections, wanted)
        if values[key] != value:
            values[key], text, is_changed = value, with_setting(text, name, value), True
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


def with_setting(text: str, name: str, value: str | None) -> str:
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


if __name__ == "__main__":
    options = [os.environ.get(name, "") for name in ("BROKER", "NAME", "SOURCE")]
    try:
        print(configure(Path(sys.argv[1]), sys.argv[2], *options, bool(os.environ.get("RECEIVER"))))
    except InputError as error:
        print(f"install.sh: {error}", file=sys.stderr)
        sys.exit(2)
    except (EOFError, KeyboardInterrupt):  # at the question for a password
        sys.exit("\ninstall.sh: stopped before the settings were changed")
