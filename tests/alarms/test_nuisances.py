import pytest

from tests.support import nuisances
from tests.support.watching import Watcher, crossed, hall

ONSET_S = 6


@pytest.mark.parametrize("nuisance", nuisances.NUISANCES)
def test_a_nuisance_raises_no_alarm(nuisance):
    watcher = Watcher().watch(lambda t: nuisance(hall(), t - ONSET_S), until_s=16)
    assert watcher.started("activity", "tamper", "cut", "transition") == []


@pytest.mark.parametrize("nuisance", nuisances.NUISANCES)
def test_a_person_who_comes_with_a_nuisance_alarms(nuisance):
    watcher = Watcher().watch(
        lambda t: nuisance(crossed(hall(), t, ONSET_S), t - ONSET_S), until_s=ONSET_S + 2.5
    )
    assert watcher.started("activity")[0].raised_s > ONSET_S


@pytest.mark.parametrize("light", [nuisances.lamp_on, nuisances.lights_down])
def test_a_switched_light_is_one_notice_and_no_cut(light):
    watcher = Watcher().watch(lambda t: light(hall(), t - ONSET_S), until_s=10)
    assert [(event.kind, event.phase) for event in watcher.events] == [
        ("lighting", "start"),
        ("lighting", "end"),
    ]
    assert watcher.events[0].raised_s == pytest.approx(ONSET_S, abs=0.5)
