"""Opens the camera as the daemon would, and looks at a moment of its video."""

import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.values import Frame, Packet
from edge.doctor.diagnosis import Diagnosis, failed, passed, skipped, warned
from edge.doctor.footage import Footage
from edge.sources.choose import feeds_for
from edge.sources.source import Feed, Sink, SourceError

SAMPLE_S = 1.5
PATIENCE_S = 25.0  # the daemon waits longer, but a person will want to know
CLOSING_PATIENCE_S = 3.0
SLOWEST_FPS = 1.8  # the detectors are made for 2 and more
FLAT_GREY_LEVELS = 2.0  # a deviation below this is a sensor's noise, with no scene in it


class _Sample(Sink):
    """A sink that stops its source once it has seen enough."""

    def __init__(self, footage: Footage) -> None:
        self._footage = footage
        self.outage: str | None = None
        self.done = threading.Event()
        self.fault: str | None = None
        self.frame: Frame | None = None
        self.frame_times_s: list[float] = []
        self.packet_times_s: list[float] = []

    def fill_from(self, feed: Feed) -> None:
        try:
            feed.source.capture(self, self.done)
        except SourceError as error:
            self.fault = self.fault or str(error)
        finally:
            self.done.set()

    def take_packet(self, packet: Packet) -> None:
        self._footage.take_packet(packet)
        self._note(self.packet_times_s, packet.time_s)

    def take_frame(self, frame: Frame) -> None:
        self.frame = frame
        self._footage.take_frame(frame)
        self._note(self.frame_times_s, frame.time_s)

    def take_trouble(self, cause: str) -> None:
        self.fault = cause

    def take_outage(self, cause: str) -> None:
        self.outage = cause

    def _note(self, times_s: list[float], time_s: float) -> None:
        times_s.append(time_s)
        # The Pi camera sends packets for a while before its first frame.
        if time_s - times_s[0] >= (SAMPLE_S if self.frame else 3 * SAMPLE_S):
            self.done.set()


def examine_camera(
    settings: SourceSettings, state: Path, clock: Clock, footage: Footage | None = None
) -> Iterator[Diagnosis]:
    """`footage` gets all that is seen."""
    if _is_held_by_daemon(settings, state):
        yield skipped("the running daemon has it open; `systemctl status 'edgewatch@*'` shows its frame rate")
        return
    try:
        feeds = feeds_for(settings, clock)
    except (InputError, OSError) as error:
        if "://" in settings.url:
            yield failed(error, "see docs/cameras.md")
            return
        is_pi = settings.picamera_number is not None
        install = "on a Pi, sudo apt install --no-install-recommends python3-picamera2; elsewhere, "
        yield failed(error, install * is_pi + "set source.url to a V4L2 device, an RTSP URL or a video file")
        return
    for feed in feeds:
        sample = _Sample(footage or Footage())
        thread = threading.Thread(target=sample.fill_from, args=(feed,), daemon=True)
        thread.start()
        sample.done.wait(PATIENCE_S)
        sample.done.set()
        thread.join(CLOSING_PATIENCE_S)
        yield from _judge(feed.name, sample, settings)


def _judge(name: str, sample: _Sample, settings: SourceSettings) -> Iterator[Diagnosis]:
    times_s = max(sample.frame_times_s, sample.packet_times_s, key=len)
    span_s = max(times_s, default=0) - min(times_s, default=0)
    is_only_recorded = bool(settings.analysis_url) and name == "camera"
    if sample.fault or not span_s or not (sample.frame or is_only_recorded):
        fault = sample.fault or sample.outage or f"the {name} sent no video that can be decoded"
        yield failed(*_cause_and_mend(fault, settings))
        return
    # Frames come in order, while the last packets of a stream with B-frames leave gaps.
    if len(sample.frame_times_s) > 1:
        times_s = sample.frame_times_s
    fps = (len(times_s) - 1) / (max(times_s) - min(times_s))
    if fps < SLOWEST_FPS:
        yield warned(f"the {name} sends only {fps:.1f} frames a second", "set it to 10 or more")
    else:
        yield passed(f"the {name} sends {fps:.0f} frames a second")
    if sample.frame and sample.frame.y.std() < FLAT_GREY_LEVELS:
        yield warned("the picture is blank", "take off the lens cap, or give the scene some light")


def _cause_and_mend(fault: str, settings: SourceSettings) -> tuple[str, str]:
    if settings.picamera_number is not None and "cable" in fault and not fault.startswith("/dev/"):
        return (
            fault,
            "see if `rpicam-hello --list-cameras` finds it; if not, power off and seat the cable anew",
        )
    cause, _, mend = fault.partition("; ")
    manual = "cameras" if settings.picamera_number is None else "pi-camera"
    return cause, mend or f"see docs/{manual}.md"


def _is_held_by_daemon(settings: SourceSettings, state: Path) -> bool:
    """A local camera serves one process. Asking /proc takes no lock that a starting daemon could run into."""
    is_pi = settings.picamera_number is not None
    if not (is_pi or settings.url.startswith("/dev/")):
        return False
    device = ("/dev/media", "/dev/video") if is_pi else os.path.realpath(settings.url)
    for descriptors in Path("/proc").glob("[0-9]*/fd"):
        open_files = list(_targets(descriptors))
        if str(state.resolve()) in open_files and any(file.startswith(device) for file in open_files):
            return True
    return False


def _targets(descriptors: Path) -> Iterator[str]:
    with suppress(OSError):  # another user's process
        for link in descriptors.iterdir():
            with suppress(OSError):  # closed since it was listed
                yield str(link.readlink())
