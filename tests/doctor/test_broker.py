import subprocess

import pytest

from edge.config.mqtt import MqttSettings
from edge.core.clock import Clock
from edge.doctor import broker as doctor
from tests.support.needs import program
from tests.support.site import start_guarded, url_for
from tests.support.waiting import until

BOTH_PROTOCOLS = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


def examine(url, name="door", **settings):
    return list(doctor.examine_broker(MqttSettings(broker=url, **settings), name, Clock()))


def assert_ends_with(diagnoses, level, fact, mend):
    *earlier, last = diagnoses
    assert all(diagnosis.level == "ok" for diagnosis in earlier)
    assert last.level == level
    assert fact in last.fact
    assert mend in last.mend


def test_no_broker_is_no_fault():
    assert [diagnosis.level for diagnosis in examine(None)] == ["skip"]


def test_a_bad_url_and_a_broker_that_is_down(mosquitto):
    assert_ends_with(examine("http://hub"), "FAIL", "must look like", "under `mqtt`")
    assert_ends_with(examine(mosquitto.url), "FAIL", "cannot reach", "that the broker runs")


@BOTH_PROTOCOLS
def test_a_login_and_our_acl(mosquitto, protocol):
    url = url_for("door", start_guarded(mosquitto))
    assert [diagnosis.level for diagnosis in examine(url, protocol=protocol)] == ["ok"] * 3
    wrong = examine(url.replace("secret", "guess"), protocol=protocol)
    assert_ends_with(wrong, "FAIL", "refused the login", "mqtt.username")
    assert_ends_with(
        examine(url, "garden", protocol=protocol), "FAIL", "edgewatch/garden/#", "topic readwrite"
    )


def test_an_acl_that_leaves_out_discovery(mosquitto):
    mosquitto.start(acl="topic readwrite edgewatch/#\n")
    assert_ends_with(examine(mosquitto.url)[:-1], "warn", "Home Assistant", "device/edgewatch_door/#")
    assert {diagnosis.level for diagnosis in examine(mosquitto.url, discovery=False)} == {"ok"}


@BOTH_PROTOCOLS
@pytest.mark.parametrize("option", ["max_packet_size", "message_size_limit"])
@pytest.mark.parametrize(("limit_bytes", "level"), [(20_000, "warn"), (2000, "FAIL")])
def test_a_small_packet_limit_is_found(mosquitto, protocol, option, limit_bytes, level):
    diagnoses = examine(mosquitto.start(f"{option} {limit_bytes}").url, protocol=protocol)
    assert_ends_with(diagnoses, level, "kept to", option)
    assert limit_bytes / 2 <= int(diagnoses[-1].fact.partition("kept to ")[2].split()[0]) <= limit_bytes


def test_each_way_in_which_tls_goes_wrong(mosquitto, tmp_path):
    certificate, key = str(tmp_path / "broker.crt"), str(tmp_path / "broker.key")
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
    names = "subjectAltName=IP:127.0.0.1"
    command = [program("openssl"), *options.split(), "-addext", names, "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    plain, secure = mosquitto.url, mosquitto.url.replace("mqtt:", "mqtts:")
    mosquitto.start()
    assert_ends_with(examine(secure), "FAIL", "127.0.0.1", "mqtt://")

    tls = f"certfile {certificate}", f"keyfile {key}", f"cafile {certificate}"
    mosquitto.start(*tls)
    assert_ends_with(examine(plain), "FAIL", "did not accept", "mqtts://")
    assert_ends_with(examine(secure), "FAIL", "not trusted", "mqtt.ca_file")
    by_name = examine(secure.replace("127.0.0.1", "localhost"), ca_file=certificate)
    assert_ends_with(by_name, "FAIL", "mismatch", "host name")

    mosquitto.start(*tls, "require_certificate true")
    assert_ends_with(examine(secure, ca_file=certificate), "FAIL", "127.0.0.1", "mqtt.certificate_file")
    good = examine(secure, ca_file=certificate, certificate_file=certificate, key_file=key)
    assert [diagnosis.level for diagnosis in good] == ["ok"] * 3
    assert "over TLS" in good[0].fact


@BOTH_PROTOCOLS
def test_a_running_daemon_is_left_alone(mosquitto, make_rig, listen, protocol):
    mosquitto.start("max_packet_size 20000")  # which gets the doctor thrown out, on MQTT 3.1.1
    heard = listen()
    rig = make_rig(mqtt={"broker": mosquitto.url})
    until(lambda: any(message.topic.endswith("/config") for message in list(heard.heard)))
    heard.ask("list")
    before, health = len(heard.heard), rig.daemon.health()

    assert examine(mosquitto.url, protocol=protocol)[-1].level == "warn"
    heard.ask("list")
    assert all("/doctor-" in message.topic for message in heard.heard[before:-2])
    assert heard.payloads("status") == [b"online"]
    assert (rig.problems, rig.daemon.health().payload_limit_bytes) == (
        health.problems,
        health.payload_limit_bytes,
    )
    late = listen()
    late.ask("list")
    assert not any("doctor" in message.topic for message in late.heard)


@BOTH_PROTOCOLS
@pytest.mark.parametrize(
    ("limit", "fact"), [("retain_available false", "retains no"), ("max_qos 0", "QoS 0")]
)
def test_a_broker_that_does_less_gets_a_warning_and_its_acl_no_blame(mosquitto, protocol, limit, fact):
    diagnoses = examine(mosquitto.start(limit).url, protocol=protocol)
    assert [diagnosis.level for diagnosis in diagnoses] == ["ok", "warn", "ok", "ok"]
    assert_ends_with(diagnoses[:2], "warn", fact, limit.split()[0])
