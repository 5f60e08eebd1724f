import pytest

from edge.core.errors import InputError
from tests.support.waiting import until

EVENT = '{"id": "a", "phase": "start"}'


def test_receivers_split_a_site_by_camera_into_one_folder(broker, make_camera, make_hub, tmp_path):
    hubs = {name: make_hub(cameras=[name]) for name in ("door", "Garden path")}
    for name, camera_id in (("door", "door"), ("Garden path", "garden-path")):
        rig = make_camera(name=name, state=tmp_path / camera_id)
        rig.visit()
        hubs[name].wait_for_everything(rig, camera_id)
        assert all(line.startswith(f"{camera_id}: ") for line in hubs[name].said)
    with pytest.raises(InputError, match="already using"):
        make_hub(cameras=["door"])


def test_no_camera_name_leads_out_of_the_folder(broker, listen, make_hub, tmp_path):
    hub, listener = make_hub(), listen()
    (tmp_path / "elsewhere").mkdir()
    (hub.out / "linked").symlink_to(tmp_path / "elsewhere")
    for name in ("..", ".", "", ".hidden", "linked", "door"):
        listener.client.publish(f"edgewatch/{name}/event", EVENT, qos=1, retain=True)
    until(hub.events)
    assert list(tmp_path.rglob("events.jsonl")) == [hub.out / "door/events.jsonl"]
