"""The settings reference and the example files say what the schema says."""

import re

from msgspec import inspect, structs

from edge.config import schema
from edge.config.load import load_settings
from edge.config.settings import Settings
from edge.config.source import SourceSettings
from tests.support.site import PROJECT
from tools.settings_reference import PAGE, updated

LEAVES = dict(schema.leaves(inspect.type_info(Settings)))


def test_the_reference_is_current():
    page = PAGE.read_text("utf-8")
    assert page == updated(page), "run `make docs`"


def test_every_setting_is_in_it_with_a_description():
    page = updated("")
    for name, field in LEAVES.items():
        assert schema.description(field.type), name
        assert f"| `{field.name}` |" in page, name


def test_the_examples_load_as_the_defaults_of_a_new_installation():
    assert load_settings(PROJECT / "config/edgewatch.yaml") == Settings(source=SourceSettings(view="full"))
    assert load_settings(PROJECT / "config/receiver.yaml") == Settings()


def test_each_commented_setting_loads_and_shows_the_true_default(tmp_path):
    text = (PROJECT / "config/edgewatch.yaml").read_text()
    (path := tmp_path / "all.yaml").write_text(re.sub(r"(?m)^  # (?=[ -]*[a-z_]+:)", "  ", text))
    settings = load_settings(path)
    changed = {name for name, field in LEAVES.items() if _value(settings, name) != field.default}
    assert {"mqtt.broker", "detection.zones", "recording.directory"} <= changed
    assert all(LEAVES[name].default in (None, ()) for name in changed)


def _value(settings, name):
    for part in name.split("."):
        settings = structs.asdict(settings)[part]
    return settings
