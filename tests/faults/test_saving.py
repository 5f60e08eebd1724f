"""Saving fails in ways that are no disk's: a library that differs from ours, or a mistake of our own."""

from tests.support.waiting import until


def broken(*arguments):
    raise RuntimeError("Cannot access 'time_base' as a decoder")


def test_alarms_go_on_and_the_cause_is_told(broker, listen, make_camera, monkeypatch):
    listener, rig = listen(), make_camera()
    with monkeypatch.context() as patches:
        patches.setattr("edge.recording.store.write_mp4", broken)
        rig.visit()
        rig.until(lambda: "time_base" in rig.problems.get("recording", ""))
        rig.visit()
        until(lambda: len(listener.events()) == 4)
    assert not any(worker.crashed for worker in rig.daemon.workers)
    rig.visit()
    rig.until(lambda: rig.clips() and "storage" not in rig.problems)


def test_a_fault_in_saving_the_model_costs_no_clip(make_rig, monkeypatch):
    monkeypatch.setattr("edge.daemon.checkpoint.Checkpoint.save_if_due", broken)
    rig = make_rig(simple_detector=True).idle(6)
    rig.visit()
    rig.until(rig.clips)
    assert not any(worker.crashed for worker in rig.daemon.workers)
    assert "clips_unsaved" not in rig.daemon.health().lost
