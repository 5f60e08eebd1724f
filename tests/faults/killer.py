"""Starts a busy camera and a receiver again and again, and kills each at a random moment.

It is a program of its own because it forks, which spares 200 starts of Python. Arguments: a folder, the
broker's URL and the number of rounds. Each clip that the camera has called saved is noted in `promised`.
"""

import logging
import os
import random
import signal
import sys
import threading
import time
import traceback
from pathlib import Path

from tests.support.hub import Hub
from tests.support.rig import Rig, empty_pictures, walker_pictures
from tests.support.waiting import until

SETTINGS = {
    "detection": {"gap_s": 0.3},
    "recording": {"pre_roll_s": 0.2, "post_roll_s": 0.2, "min_free_mb": 0},
    "simple_detector": True,
}


def camera(folder, url, busy):
    log = logging.getLogger("edge.daemon.clip_writer")
    log.addHandler(logging.FileHandler(folder / "promised"))
    log.setLevel(logging.INFO)
    rig = Rig(folder / "state", mqtt={"broker": url}, **SETTINGS)
    busy()
    while True:
        rig.show(walker_pictures()[10:16])
        rig.idle(0.6)
        time.sleep(0.02)


def hub(folder, url, busy):
    Hub(folder, url)
    busy()
    threading.Event().wait()


def started(role, *arguments):
    reader, writer = os.pipe()
    if (process := os.fork()) == 0:
        try:
            role(*arguments, lambda: os.write(writer, b"."))
        except BaseException:
            traceback.print_exc()
        os._exit(1)
    os.close(writer)
    return process, reader


def until_longer(path):
    size_bytes = path.stat().st_size
    until(lambda: path.stat().st_size > size_bytes)


def main(folder, url, rounds):
    empty_pictures(), walker_pictures()
    rng = random.Random(0)
    (promised := folder / "promised").touch()
    for number in range(rounds):
        running = [started(role, folder, url) for role in (hub, camera)]
        rng.shuffle(running)
        if rng.random() < 0.8:  # the rest die while they start
            for _, reader in running:
                os.read(reader, 1)
        if number % 50 == 0:  # a slow machine would never get as far as saving a clip
            until_longer(promised)
        for process, reader in running:
            time.sleep(rng.uniform(0, 0.07))
            os.kill(process, signal.SIGKILL)
            assert os.waitpid(process, 0)[1] == signal.SIGKILL, "it had died by itself"
            os.close(reader)
        for video in folder.glob("hub/door/*.mp4"):
            assert video.with_suffix(".seal").exists()
            assert video.stat().st_size == (folder / "state/clips" / video.name).stat().st_size


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
