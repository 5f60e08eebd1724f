"""Health in Prometheus's text format, version 0.0.4."""

from collections.abc import Iterator, Mapping

from bottle import HTTPResponse

from edge.daemon.daemon import Daemon

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
# Listed from the start, because `increase` overlooks a series that begins at 1.
_LOSSES = (
    "frames_unanalysed",
    "clips_unsaved",
    "clips_unsent",
    "segments_unsaved",
    "events_unsent",
    "commands",
    "replies",
)


def metrics_reply(daemon: Daemon) -> HTTPResponse:
    return HTTPResponse("".join(_lines(daemon)).encode(), headers={"Content-Type": _CONTENT_TYPE})


def _lines(daemon: Daemon) -> Iterator[str]:
    health = daemon.health()
    gauges = (
        ("ok", health.ok, "1 while nothing is wrong."),
        ("ready", health.ready, "1 once the scene has been learned."),
        ("dozing", health.dozing, "1 while only keyframes are decoded."),
        ("armed", daemon.armed, "1 while armed."),
        ("activity", daemon.states.activity, "1 during an activity alarm."),
        ("tamper", daemon.states.tamper, "1 during a tamper alarm."),
        ("connected", health.connected, "1 while connected to the broker."),
        ("uptime_seconds", health.uptime_s, "Time since the daemon started."),
        ("fps", health.fps, "Frames captured a second."),
        ("analysed_fps", health.analysed_fps, "Frames analysed a second."),
        ("lag_seconds", health.lag_s, "From a frame's arrival to the end of its analysis."),
        ("memory_bytes", health.memory_bytes, "The daemon's resident memory."),
        ("disk_free_bytes", health.disk_free_bytes, "Free space where the clips are."),
        ("clips", health.clips, "Clips stored."),
        ("clips_bytes", health.clips_bytes, "Size of the clips stored."),
        ("kept_bytes", health.kept_bytes, "Size of the clips that are marked to be kept."),
        ("backlog_events", health.backlog_events, "Events still to be sent."),
        ("backlog_clips", health.backlog_clips, "Clips still to be sent."),
        ("payload_limit_bytes", health.payload_limit_bytes, "The largest payload that the broker takes."),
    )
    for name, value, meaning in gauges:
        yield from _family(name, meaning, {} if value is None else {"": value})
    identity = _labels(camera=daemon.settings.name, version=health.version)
    yield from _family("info", "The camera's name and the daemon's version.", {identity: 1})
    problems = {_labels(part=part): 1 for part in health.problems}
    yield from _family("problem", "1 for each part that has a problem now.", problems)
    losses = {_labels(what=what): count for what, count in (dict.fromkeys(_LOSSES, 0) | health.lost).items()}
    yield from _family("lost_total", "What has been dropped since the daemon started.", losses, "counter")


def _family(name: str, meaning: str, samples: Mapping[str, float], kind: str = "gauge") -> Iterator[str]:
    yield f"# HELP edgewatch_{name} {meaning}\n# TYPE edgewatch_{name} {kind}\n"
    for labels, value in samples.items():
        yield f"edgewatch_{name}{labels} {value:.15g}\n"


def _labels(**labels: str) -> str:
    return "{" + ",".join(f'{name}="{value.translate(_ESCAPES)}"' for name, value in labels.items()) + "}"
