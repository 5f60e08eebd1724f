"""Asks whether the dates on clips and seals can be believed."""

import subprocess
from collections.abc import Iterator

from edge.core.clock import Clock
from edge.doctor.diagnosis import Diagnosis, failed, passed, warned

_MEND = "sudo timedatectl set-ntp true; with no internet, name a time server in /etc/systemd/timesyncd.conf"


def examine_clock(clock: Clock) -> Iterator[Diagnosis]:
    now = clock.label(clock.now_s())
    if not clock.is_set():
        yield failed(f"it says {now}, so clips would carry a wrong date", _MEND)
        return
    match _is_synchronised():
        case "yes":
            yield passed(f"{now}, kept by a time server")
        case "no":
            yield warned(f"{now}, but no time server keeps it, and a Pi's stands still while off", _MEND)
        case _:
            yield passed(f"{now}; whether a time server keeps it cannot be told here")


def _is_synchronised() -> str | None:
    command = ["timedatectl", "show", "--value", "--property", "NTPSynchronized"]
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=5, check=False).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return None
