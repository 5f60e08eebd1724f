"""The time from the frame that decides an alarm to the alarm's arrival at a subscriber.

    python -m tools.bench_latency [--alarms 12]

It runs from the moment the frame's packet is due, so it covers decoding 720p, the detectors, the write
to the index, and Mosquitto. Beside it stands a bare message through the same broker.
"""

import argparse
import json
import queue
import statistics
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from edge.core.clock import Clock
from edge.daemon.daemon import Daemon
from tests.support.mosquitto import Listener, Mosquitto
from tests.support.rig import settings_from
from tools.streams import loop_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--alarms", type=int, default=12)
    alarms = parser.parse_args().alarms
    source = {"url": str(loop_of("visits")), "loop": True}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.callback((broker := Mosquitto(folder / "broker").start()).stop)
        listener = stack.enter_context(closing(Listener(broker.port, "edgewatch/door/event")))
        arrived_s, decided_s = queue.Queue(), queue.Queue()

        def on_message(client, userdata, message):
            now_s, event = time.monotonic(), json.loads(message.payload)
            if (event["kind"], event["phase"]) == ("activity", "start"):
                arrived_s.put(now_s)

        listener.client.on_message = on_message
        bare_ms = []
        for _ in range(alarms):
            time.sleep(0.1)
            sent_s = time.monotonic()
            listener.publish("event", '{"kind": "activity", "phase": "start"}')
            bare_ms.append(1000 * (arrived_s.get(timeout=10) - sent_s))

        daemon = Daemon(settings_from(source=source, mqtt={"broker": broker.url}), folder, Clock())
        pipeline = daemon.analyser._pipeline
        process = pipeline.process

        def noting_decisions(frame):
            step = process(frame)
            if any((event.kind, event.phase) == ("activity", "start") for event in step.events):
                decided_s.put(frame.time_s)
            return step

        pipeline.process = noting_decisions
        daemon.start()
        stack.callback(daemon.stop)
        alarm_ms = [1000 * (arrived_s.get(timeout=60) - decided_s.get()) for _ in range(alarms)]
    for name, times_ms in (("alarm", alarm_ms), ("bare message", bare_ms)):
        print(f"{name:13} median {statistics.median(times_ms):5.1f} ms, worst {max(times_ms):5.1f} ms")


if __name__ == "__main__":
    main()
