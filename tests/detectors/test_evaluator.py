import json
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np

from edge.demo.scene import filmed, write_video
from edge.stats.network import Network
from tests.support.watching import crossed, hall
from tools.sightings import Sightings

ROOT = Path(__file__).parents[2]
VIEWS = [crossed(hall(), time_s, start_s=6, seconds=3) for time_s in np.arange(0, 9, 0.1)]


def run(tool, *arguments):
    line = [sys.executable, "-m", f"tools.{tool}", *map(str, arguments)]
    return subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=True).stdout


def rows_of(markdown):
    rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in markdown.splitlines())
    return {name: cells for name, *cells in rows}


def test_a_cdnet_folder_is_scored_within_its_regions_of_interest(tmp_path):
    video, rng = tmp_path / "baseline" / "hall", np.random.default_rng(0)
    for folder in ("input", "groundtruth"):
        (video / folder).mkdir(parents=True)
    (video / "temporalROI.txt").write_text("61 90")
    for number, view in enumerate(VIEWS, start=1):
        truth = np.where((np.abs(view - hall()).max(axis=2) > 10) | (number < 61), 255, 0).astype(np.uint8)
        truth[:, :60] = 85
        cv2.imwrite(str(video / "input" / f"in{number:06}.jpg"), filmed(view, rng))
        cv2.imwrite(str(video / "groundtruth" / f"gt{number:06}.png"), truth)
    rows = rows_of(run("evaluate", tmp_path, "--cdnet-fps", 10))
    assert rows["Pixel F1"] == ["baseline/hall", "Mean"]
    assert all(float(rows[name][0]) > 0.8 for name in ("all", "motion", "codebook"))
    assert float(rows["MOG2"][0]) > 0.3


def test_labelled_clips_are_scored_for_alarms_and_shots(tmp_path):
    rng = np.random.default_rng(0)
    write_video(tmp_path / "hall.mp4", (filmed(view, rng) for view in VIEWS), 10)
    write_video(tmp_path / "film.mp4", (filmed(hall()[:: 1 if n < 30 else -1], rng) for n in range(60)), 10)
    labels = {
        "hall": {"fps": 10, "present": [[10, 20], [60, 89]], "quiet": [[40, 58], [70, 75]]},
        "film": {"fps": 10, "shots": [[30, 30], [50, 50]]},
    }
    (tmp_path / "labels.json").write_text(json.dumps(labels))
    rows = rows_of(run("evaluate", tmp_path))
    assert rows["all"][:4] == ["1 of 2", "0", "100%", "1 of 2"]
    assert rows["cut + scene"] == ["1", "0", "1", "0.67"]


def test_simulated_takes_are_fitted_to_and_give_a_curve(tmp_path):
    takes, work = tmp_path / "takes", tmp_path / "work"
    run("simulator", takes, "--hours", 0.0125, "--seconds", 15, "--seed", 3)
    run("fit_evidence", work, takes, "--out", tmp_path / "weights.json", "--no-folds")
    network = Network.of(json.loads((tmp_path / "weights.json").read_text()))
    rows = Sightings.joined([Sightings(dict(np.load(path), camera=[])) for path in work.glob("*.npz")])
    visitors, others = (network.log_odds(rows["cues"][rows[kind]]) for kind in ("is_visitor", "is_false"))
    assert np.median(visitors) > 0 > np.median(others)

    curve = rows_of(run("alarm_curve", takes, "--plot", tmp_path / "curve.svg"))
    missed = [float(curve[f"Edgewatch, {sensitivity}"][0].rstrip("%")) for sensitivity in (0, 1)]
    assert missed[0] >= missed[1] < 100
    assert (tmp_path / "curve.svg").read_text().count("<circle") == 9


def test_the_quiet_run_counts_false_alarms_and_ends_with_a_walker():
    lines = run("quiet_run", "--hours", 0.01).splitlines()
    assert lines[0] == "0.01 hours: 0 false alarms, 0.00 an hour"
    assert lines[-1] == "the walker at the end was caught"
