"""The topics of one camera."""

from edge.core.names import safe_name

ROOT = "edgewatch"
HUB = "_hub"  # which is no camera's id, so a stolen camera's login cannot release what a hub keeps


class Topics:
    def __init__(self, name: str) -> None:
        self.camera_id = safe_name(name)
        self.base = base = f"{ROOT}/{self.camera_id}"
        self.status = f"{base}/status"
        self.event = f"{base}/event"
        self.label = f"{base}/label"
        self.activity = f"{base}/activity"
        self.tamper = f"{base}/tamper"
        self.armed = f"{base}/armed"
        self.set_armed = f"{base}/armed/set"
        self.snapshot = f"{base}/snapshot"
        self.health = f"{base}/health"
        self.verdict = f"{base}/verdict"
        self.command = f"{base}/command"
        self.reply = f"{base}/reply"
        self.probe = f"{base}/probe"

    def zone(self, name: str) -> str:
        return f"{self.base}/zone/{safe_name(name)}"

    def label_state(self, label: str) -> str:
        return f"{self.label}/{label}"

    def manifest(self, clip_id: str) -> str:
        return f"{self.base}/clip/{clip_id}/manifest"

    def chunk(self, clip_id: str, number: int) -> str:
        return f"{self.base}/clip/{clip_id}/{number}"

    def seal_chunk(self, clip_id: str, number: int) -> str:
        return f"{self.base}/clip/{clip_id}/seal/{number}"


class HubTopics:
    """Those of the hub that has this camera's folder."""

    def __init__(self, camera_id: str) -> None:
        base = f"{ROOT}/{HUB}/{camera_id}"
        self.command, self.reply, self.health = f"{base}/command", f"{base}/reply", f"{base}/health"
