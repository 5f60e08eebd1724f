"""The step of install.sh that turns its options into a settings file and credentials.

Takes the settings folder, the state folder and the service's group as arguments, and the options in the
environment. Prints the instance that it set up, or nothing on a plain upgrade.
"""

import getpass
import importlib.util
import os
import secrets
import socket
import sys
from pathlib import Path
from typing import NamedTuple

from edge.cli.overrides import overridden
from edge.config.load import load_settings
from edge.config.logins import split_login
from edge.config.mqtt import MqttSettings
from edge.config.secrets import password_of
from edge.config.settings import Settings
from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.names import safe_name
from edge.daemon.view import HOW_TO_CHOOSE, KEPT_CROPPED, View
from edge.mqtt.broker import broker_from
from edge.sources.choose import feeds_for
from edge.sources.opening.picamera.survey import pi_cameras, webcams
from edge.system.files import write_atomically
from installer.model import fetch_model, keep_model
from installer.page import page_settings
from installer.settings_file import Changes, save_changes

RECEIVER = "receiver"
EXAMPLE = Path(__file__).parents[1] / "config/edgewatch.yaml"
RECEIVER_EXAMPLE = EXAMPLE.with_name("receiver.yaml")

Passwords = dict[Path, str]  # by the credential's file


class Options(NamedTuple):
    """Those of install.sh. Each is empty unless it was given."""

    broker: str = ""
    name: str = ""
    source: str = ""
    receiver: str = ""
    web: str = ""
    labels: str = ""
    model: str = ""  # the value of --labels


def configure(folder: Path, state: Path, group: str, options: Options) -> str:
    # A file that the new release refuses must stop the upgrade, while the old release still runs.
    installed = {path.stem: load_settings(path) for path in sorted(folder.glob("*.yaml"))}
    for instance, settings in installed.items():
        if instance != RECEIVER and View(settings, state / instance).is_kept_cropped:
            _say(f"{instance}: {KEPT_CROPPED}; {HOW_TO_CHOOSE}")
    if installed and not any(options):
        return ""
    instance, changes = (RECEIVER, {}) if options.receiver else _camera(options.name, installed)
    path, credentials = folder / f"{instance}.yaml", folder / "credentials" / instance
    is_new = instance not in installed
    others = [settings for name, settings in installed.items() if name not in (instance, RECEIVER)]
    original = (RECEIVER_EXAMPLE if options.receiver else EXAMPLE) if is_new else path
    before = load_settings(original)

    source = options.source or (_camera_at_hand(others) if is_new and not options.receiver else "")
    logins, passwords = _connections(options.broker, source, credentials)
    changes |= logins
    if source and changes["source.url"] != before.source.url:
        changes["source.analysis_url"] = None  # it was the other camera's
    if options.web:
        changes |= page_settings(before.web, [other.web for other in others])
        if not password_of(before.web, "web-password"):
            passwords |= _page_password(credentials / "web-password")
    if options.labels:
        models = folder / "models"
        model = keep_model(Path(options.model), models) if options.model else fetch_model(models)
        changes["labels.model"] = str(model)

    folder.mkdir(exist_ok=True)
    save_changes(path, original, changes, group)
    credentials.parent.mkdir(mode=0o700, exist_ok=True)
    credentials.mkdir(mode=0o700, exist_ok=True)
    for credential, password in passwords.items():
        write_atomically(credential, f"{password}\n".encode(), 0o600)
    if options.web:
        _say(f"The set-up page is at {load_settings(path).web.url}")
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


def _camera_at_hand(others: list[Settings]) -> str:
    """One that no other instance watches. With none there, the name that one will have once it is."""
    taken = {_identity(other.source) for other in others}
    present = [f"picamera:{number}".removesuffix(":0") for number in range(len(pi_cameras()))] + webcams()
    free = (url for url in present if _identity(SourceSettings(url=url)) not in taken)
    return next(free, "picamera" if importlib.util.find_spec("picamera2") else "/dev/video0")


def _identity(source: SourceSettings) -> int | str:
    return os.path.realpath(source.url) if source.picamera_number is None else source.picamera_number


def _connections(broker: str, source: str, credentials: Path) -> tuple[Changes, Passwords]:
    """Refuses an address that can never work, and takes the logins out of the others."""
    if source and "://" not in source and Path(source).is_file():
        source = str(Path(source).absolute())
    if broker:
        broker_from(MqttSettings(broker=broker))
    if source and SourceSettings(url=source).picamera_number is None:
        feeds_for(SourceSettings(url=source), Clock())

    changes: Changes = {}
    passwords: Passwords = {}
    for section, key, url in (("mqtt", "broker", broker), ("source", "url", source)):
        if not url:
            continue
        address, user, password = split_login(url) if "://" in url else (url, None, None)
        changes[f"{section}.{key}"] = address
        if user:
            changes[f"{section}.username"] = user
        credential = credentials / f"{section}-password"
        if user and password is None and not credential.exists():
            password = _ask(f"Password of {user} at {address}: ")
        if password:
            passwords[credential] = password
            changes |= {f"{section}.password": None, f"{section}.password_file": None}  # they would win
    return changes, passwords


def _page_password(credential: Path) -> Passwords:
    if credential.exists() and credential.read_bytes().strip():
        return {}
    if password := _ask("A password for the set-up page, or Enter to have one made: ").strip():
        return {credential: password}
    _say(f"To see the page's password: sudo cat {credential}")  # not shown here, since this may go to a log
    return {credential: secrets.token_urlsafe(12)}


def _ask(question: str) -> str:
    return getpass.getpass(question) if sys.stdin.isatty() else ""


def _say(line: str) -> None:
    print(f"==> {line}", file=sys.stderr)


if __name__ == "__main__":
    given = Options(*(os.environ.get(name.upper(), "") for name in Options._fields))
    try:
        print(configure(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], given))
    except InputError as error:
        print(f"install.sh: {error}", file=sys.stderr)
        sys.exit(2)
    except (EOFError, KeyboardInterrupt):  # at the question for a password
        sys.exit("\ninstall.sh: stopped before the settings were changed")
