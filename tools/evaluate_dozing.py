"""Scores labelled footage both awake and dozing, after encoding it as cameras send it.

    python -m tools.evaluate_dozing FOLDER ... [--keyframe-s 2]

Each clip is encoded with no B-frames or look-ahead, at a variable bit rate and at a constant one.
Most are too short to doze in, so their first moments are played back and forth beforehand.
"""

import argparse
import statistics
import subprocess
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from edge.alarms.pipeline import Pipeline
from edge.alarms.replay import DozingReplay
from edge.config.detection import DetectionSettings
from edge.core.values import Event
from edge.sources.opening.file import inspect_file
from tools.contenders import GAP_S
from tools.evaluate import Record, print_table
from tools.labelled_clips import read_folder

BITS_PER_PIXEL_S = 2.2  # 2 Mbit/s at 720p
SWING_S, SWINGS = 1.3, 8
_CACHE = Path(tempfile.gettempdir()) / "edgewatch-as-sent"


def as_sent(video: Path, bit_rate: str, keyframe_s: float, swing: int) -> Path:
    path = _CACHE / f"{video.stem}-{bit_rate}-{keyframe_s:g}-{swing}.mp4"
    if not path.exists():
        _CACHE.mkdir(exist_ok=True)
        facts = inspect_file(video)
        bits = str(round(BITS_PER_PIXEL_S * facts.width * facts.height))
        control = (
            ["-crf", "23"] if bit_rate == "variable" else ["-b:v", bits, "-maxrate", bits, "-bufsize", bits]
        )
        encoder = ["-c:v", "libx264", "-preset", "veryfast", "-tune", "zerolatency", "-threads", "1"]
        keyframes = ["-g", str(round(keyframe_s * facts.rate_hz)), "-sc_threshold", "0"]
        lead_in = (
            f"split[a][clip];[a]trim=end_frame={swing},split[on][b];[b]reverse[back];[on][back]concat,"
            f"loop={SWINGS - 1}:{2 * swing}[lead];[lead][clip]concat,setpts=N/{facts.rate_hz}/TB"
        )
        encoder += ["-filter_complex", lead_in, "-r", str(facts.rate_hz)]
        partial = path.with_stem("partial")
        subprocess.run(
            ["ffmpeg", "-v", "error", "-y", "-i", video, *encoder, *keyframes, *control, partial], check=True
        )
        partial.rename(path)
    return path


def events_in(video: Path, dozes: bool, lead_s: float) -> tuple[list[Event], DozingReplay]:
    settings = DetectionSettings(gap_s=GAP_S)
    replay = DozingReplay(Pipeline(settings), settings.rate_hz)
    replay.may_doze = dozes
    events = [event for _, step in replay.steps(video) for event in step.events]
    ended = [event for event in (*events, *replay.finish()) if event.phase == "end"]
    return [replace(e, raised_s=e.raised_s - lead_s, end_s=e.end_s - lead_s) for e in ended], replay


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--keyframe-s", type=float, default=2.0)
    options = parser.parse_args()
    records: dict[str, Record] = defaultdict(Record)
    unseen: dict[str, list[float]] = defaultdict(list)
    for folder in options.folders:
        for clip in read_folder(folder, 0):
            swing = round(SWING_S * clip.rate_hz)
            if not (clip.visits or clip.quiet or clip.tamper_frame):
                continue
            if any(first < swing for first, _ in clip.visits):  # never calm
                continue
            lead_s = 2 * swing * SWINGS / clip.rate_hz
            for bit_rate in ("variable", "constant"):
                video = as_sent(folder / f"{clip.name}.mp4", bit_rate, options.keyframe_s, swing)
                dozing, replay = events_in(video, dozes=True, lead_s=lead_s)
                awake = events_in(video, dozes=False, lead_s=lead_s)[0] if replay.has_dozed else dozing
                records[f"{bit_rate}, awake"].add_events(clip, awake)
                records[f"{bit_rate}, dozing"].add_events(clip, dozing)
                unseen[f"{bit_rate}, dozing"].append(share := replay.unseen_count / replay.packet_count)
                raised = ([(e.kind, round(e.raised_s, 1)) for e in events] for events in (awake, dozing))
                print(f"{clip.name}, {bit_rate}: {share:.0%} unseen; raised", *raised, flush=True)
    rows = {
        name: {
            "Visits caught": f"{len(record.delays_s)} of {record.visits}",
            "Median delay": f"{statistics.median(record.delays_s):.2f} s",
            "Mean delay": f"{statistics.mean(record.delays_s):.2f} s",
            "Quiet spans with an alarm": f"{sum(record.quiet_spans)} of {len(record.quiet_spans)}",
            "Tampering": ", ".join(record.tampers.values()),
            "Clips partly unseen": sum(share > 0 for share in unseen[name]),
        }
        for name, record in records.items()
    }
    print_table(rows, "Bit rate")


if __name__ == "__main__":
    main()
