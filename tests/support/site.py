"""A broker that is set up as the docs say: with logins, and the ACL that we ship."""

from pathlib import Path

PROJECT = Path(__file__).parents[2]
LOGINS = {name: (name, f"{name}-secret") for name in ("door", "garden", "receiver", "homeassistant")}


def start_guarded(mosquitto, **more_users):
    acl = (PROJECT / "config/mosquitto.acl").read_text()
    return mosquitto.start(users=dict(LOGINS.values()) | more_users, acl=acl)


def url_for(user, mosquitto):
    return f"mqtt://{':'.join(LOGINS[user])}@127.0.0.1:{mosquitto.port}"
