from edge.config.detection import DetectionSettings, Zone
from edge.core.problems import Problems
from edge.daemon.preferences import PREFERENCES_NAME, Preferences, Tuning
from tests.support.waiting import StillClock

GATE = Zone("gate", ((0, 0), (1, 0), (1, 1)))


def loaded(folder):
    preferences = Preferences(folder, problems := Problems(StillClock()))
    preferences.load()
    return preferences, problems


def test_a_choice_outlives_a_restart_but_yields_to_a_later_edit_of_the_file(tmp_path):
    loaded(tmp_path)[0].choose(Tuning(0.8, (GATE,)), DetectionSettings())
    preferences, _ = loaded(tmp_path)
    assert Tuning.of(preferences.applied_to(DetectionSettings())) == Tuning(0.8, (GATE,))
    assert Tuning.of(preferences.applied_to(DetectionSettings(sensitivity=0.2))) == Tuning(0.2, (GATE,))
    preferences.choose(None, DetectionSettings())
    assert loaded(tmp_path)[0].applied_to(DetectionSettings()) == DetectionSettings()


def test_with_a_damaged_file_the_camera_is_armed_and_says_why(tmp_path):
    (tmp_path / PREFERENCES_NAME).write_bytes(b'{"armed": fal')
    preferences, problems = loaded(tmp_path)
    assert preferences.armed
    assert "cannot be read" in problems.current()["preferences"]
