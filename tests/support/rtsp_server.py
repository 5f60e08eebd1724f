"""Serves MP4 files over RTSP on loopback, as /0, /1 and so on. Debian's own Python runs this.

Arguments: port, "user:password" or "-", and the files. They are H.264, unless named `*.hevc.mp4`.
"""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

port, login, *files = sys.argv[1:]
Gst.init(None)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
if login != "-":
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    auth = GstRtspServer.RTSPAuth()
    auth.add_basic(GstRtspServer.RTSPAuth.make_basic(*login.split(":", 1)), token)
    server.set_auth(auth)
for number, file in enumerate(files):
    factory = GstRtspServer.RTSPMediaFactory()
    payloader = "rtph265pay" if file.endswith(".hevc.mp4") else "rtph264pay"
    factory.set_launch(f'( filesrc location="{file}" ! qtdemux ! {payloader} name=pay0 pt=96 )')
    role = "viewer, media.factory.access=true, media.factory.construct=true"
    factory.add_role_from_structure(Gst.Structure.new_from_string(role))
    server.get_mount_points().add_factory(f"/{number}", factory)
assert server.attach(None)
print("ready", flush=True)
GLib.MainLoop().run()
