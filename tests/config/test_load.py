"""Settings as people save them."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.load import load_settings
from edge.config.logins import split_login
from edge.config.mqtt import MqttSettings
from edge.config.secrets import password_of
from edge.config.settings import Settings
from edge.core.errors import InputError

CLEAN = """\
# Die Tür
name: "Café / Tür #1"
mqtt:
  broker: mqtt://hub.example
  send_clips: false
  protocol: "5"
detection:
  sensitivity: 0.7
  zones:
    - name: Allée du garage
      mode: ignore
      points: [[0, 0], [1, 0], [1, 0.5]]
recording:
  ring_mb: 8
"""


@pytest.fixture
def load(tmp_path):
    def saved_and_loaded(content):
        path = tmp_path / "settings.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path)

    return saved_and_loaded


def test_a_clean_file(load):
    settings = load(CLEAN)
    assert (settings.name, settings.mqtt.send_clips, settings.recording.ring_mb) == (
        "Café / Tür #1",
        False,
        8,
    )
    assert settings.detection.zones[0].points == ((0, 0), (1, 0), (1, 0.5))


SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "one stray byte": b"# \xfc\n" + CLEAN.encode(),
    "no-break spaces": CLEAN.replace(": ", ":\xa0"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "no": CLEAN.replace("false", "no"),
    "Off": CLEAN.replace("false", '"Off"'),
    "letter case": CLEAN.replace("mqtt:\n", "MQTT:\n")
    .replace("ignore", "Ignore")
    .replace("ring_mb", "Ring-MB"),
    "quoted numbers": CLEAN.replace("0.7", '"0.7"').replace(": 8", ": '8'"),
    "bare number as a choice": CLEAN.replace('"5"', "5"),
    "leading zero": CLEAN.replace(": 8", ": 08"),
    "trailing tabs": CLEAN.replace("\n", "\t\n"),
    "empty heading": CLEAN + "web:\n  # port: 1\n",
}


@pytest.mark.parametrize("variant", SAME)
def test_other_ways_of_saving_give_the_same_settings(load, variant):
    assert load(SAME[variant]) == load(CLEAN)


def test_a_guessed_code_page_is_said_aloud_and_never_used_for_a_password(load, caplog):
    load(CLEAN.encode("cp1252"))
    assert 'line 2: not UTF-8, so read as Windows-1252: "Café / Tür #1"' in caplog.text
    with pytest.raises(InputError, match=r"line 2: .* save the file as UTF-8"):
        load("mqtt:\n  password: süß".encode("cp1252"))


@pytest.mark.parametrize(
    "password",
    ["0123", "1e5", "12:30", "a#b", "@home", "p@ss:w#rd", "a: b", "ends:", "yes", "!x", "*x", "[x", "%x"],
)
def test_a_password_is_taken_as_written(load, password):
    assert load(f"mqtt:\n  password: {password}  # mine\n").mqtt.password == password


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mqtt:\n\tbroker: x", "line 2: is indented with a tab"),
        ("name: a\nNAME: b", "line 2: name is set twice"),
        ("detection:\n  sensitivity: 0,7", 'line 2: detection.sensitivity: the comma in "0,7"'),
        ("detection:\n  sensitivity: 7", "line 2: detection.sensitivity must be a number from 0 to 1"),
        ("detection:\n  sensitivity: .nan", "line 2: detection.sensitivity must be a number"),
        (
            "detection:\n  sensitivty: 1",
            'line 2: unknown setting "detection.sensitivty"; did you mean "sensitivity"',
        ),
        ("\nbroker: mqtt://x", 'line 2: unknown setting "broker"; it belongs indented under "mqtt:"'),
        ("source: picamera", 'line 1: source must be a group of settings, such as "url: ..."'),
        ("source:\n  rtsp_transport: quic", "line 2: source.rtsp_transport must be one of auto, tcp, udp"),
        ("source:\n  fps: 7.5", "line 2: source.fps must be a whole number from 2 to 60"),
        ("recording:\n  max_size_mb: 4.000", 'line 2: recording.max_size_mb: the point in "4.000"'),
        ("mqtt:\n  discovery: maybe", "line 2: mqtt.discovery must be yes or no"),
        ("mqtt:\n  discovery_prefix: 'a/#'", "line 2: mqtt.discovery_prefix must be text of letters"),
        ("mqtt:\n  ca_file: ~nobody-here/ca.pem", "line 2: mqtt.ca_file starts with the home folder"),
        ("name: Tür #1", 'line 1: is the "#" part of the name, or a comment'),
        ("mqtt:\n  password: #hunter2", 'line 2: is the "#" part of the password'),
        ("mqtt:\n  password:hunter2", "line 2: mqtt must be a group"),
        ("mqtt:\n  password: 'hunter2\n", "the quote opened on line 2 is never closed"),
        ("detection:\n  zones:\n    - name: a", "line 3: detection.zones[0]: needs `points`"),
        (
            "detection:\n  zones:\n    - {name: a, points: [[0,5, 1]]}",
            "line 3: detection.zones[0].points[0] must",
        ),
        ("name: " + "[" * 5000, "nested more than 8 deep"),
        ("a: &a [x, x]\n" + "".join(f"b{i}: [*a, *a, *a]\n" for i in range(20)), "more than 32 aliases"),
        ("# " + "x" * 200_000, "larger than the limit of 128 KB"),
        (b"name: a\n\x01\x02", "line 2: holds a control character"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_names_its_line_and_cause_but_no_password(load, content, message):
    with pytest.raises(InputError) as refusal:
        load(content)
    assert message in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_no_file_and_an_empty_file_give_the_defaults(load):
    assert load("") == load("# nothing\n") == load_settings(None) == Settings()


def test_paths_are_relative_to_the_file(load, tmp_path):
    assert load("mqtt:\n  ca_file: ca.pem").mqtt.ca_file == str(tmp_path / "ca.pem")


def test_any_edit_gives_settings_or_a_clear_refusal(load):
    scraps = st.text(" \t\n:-#,[]{}&*!|>'\"%@?~<\\0.é", max_size=4) | st.sampled_from(
        ["!!binary ", "&a ", "*a", "<<: "]
    )

    @given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 5), scraps), max_size=4))
    def check(edits):
        text = CLEAN
        for at, length, scrap in edits:
            text = text[:at] + scrap + text[at + length :]
        with contextlib.suppress(InputError):
            assert isinstance(load(text), Settings)

    check()


def test_a_password_comes_from_the_settings_a_file_or_a_credential(tmp_path, monkeypatch):
    (tmp_path / "mqtt-password").write_text("from systemd\n")
    (tmp_path / "mine").write_bytes("from a file\r\n".encode("utf-8-sig"))
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    sections = (
        MqttSettings(password="inline"),
        MqttSettings(password_file=str(tmp_path / "mine")),
        MqttSettings(),
    )
    assert [password_of(section, "mqtt-password") for section in sections] == [
        "inline",
        "from a file",
        "from systemd",
    ]


@pytest.mark.parametrize(
    ("url", "parts"),
    [
        ("mqtt://hub.example", ("mqtt://hub.example", None, None)),
        ("mqtt://me:p@ss:w#r/d@hub.example:1", ("mqtt://hub.example:1", "me", "p@ss:w#r/d")),
        ("mqtt://me:a%40b@hub.example", ("mqtt://hub.example", "me", "a@b")),
        ("http://cam.example:80/view?to=a@b", ("http://cam.example:80/view?to=a@b", None, None)),
    ],
)
def test_a_login_is_split_from_its_url_escaped_or_not(url, parts):
    assert split_login(url) == parts
