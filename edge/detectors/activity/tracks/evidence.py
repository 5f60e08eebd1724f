"""Turns a track's cues into the evidence that it gains or loses each second. One unit raises an alarm.

A small network weighs the cues, as they are now and as they have been lately. Whatever it says, the same
picture again proves nothing new: a track gains only while it stirs, and otherwise at best keeps what it has.
"""

import json
from importlib.resources import files

import numpy as np

from edge.core.values import Floats
from edge.stats.network import Network

WEIGHTS_FILE = files(__package__) / "weights.json"  # from `python -m tools.fit_evidence`
NETWORK = Network.of(json.loads(WEIGHTS_FILE.read_text()))
FASTEST_GAIN_PER_S = 3.5  # a moth is gone before that has added up


def evidence_per_s(cues: Floats, usual_cues: Floats, stirring: float, leaning: float) -> float:
    """A `leaning` above 0 makes every track seem that much more real."""
    log_odds = float(NETWORK.log_odds(np.concatenate([cues, usual_cues])))
    return min(log_odds + leaning, FASTEST_GAIN_PER_S * stirring)
