# Edgewatch's settings. All are optional; docs/settings.md lists every one.
# A commented setting shows its default, or an example where it has none.
# After a change: sudo systemctl reload 'edgewatch@*'

name: camera

source:
  # picamera, a V4L2 device such as /dev/video0, an RTSP or HTTP URL, or a file.
  url: picamera
  # The Pi camera's whole width. Zones are drawn on this view.
  view: full
  # width: 1280
  # height: 720
  # fps: 15
  # upside_down: no
  # A network camera's small sub-stream spares the Pi from decoding the large one.
  # analysis_url: rtsp://camera.lan/sub

mqtt:
  # Without a broker, clips stay on this device.
  # broker: mqtt://homeassistant.local
  # username: door
  # The password is best kept in /etc/edgewatch/credentials/<camera>/mqtt-password.
  # For mqtts:// with an authority of your own:
  # ca_file: /etc/edgewatch/ca.crt

detection:
  # From 0 to 1. Higher alarms on fainter and briefer things.
  # sensitivity: 0.5
  # Corners are [x, y], in fractions of the frame from its top left.
  # zones:
  #   - name: Path
  #     points: [[0.2, 0.4], [0.8, 0.4], [1, 1], [0, 1]]
  #   - name: Tree
  #     mode: ignore
  #     points: [[0.7, 0.4], [0.8, 0.4], [0.9, 0.7], [0.7, 0.7]]

recording:
  # pre_roll_s: 5
  # post_roll_s: 5
  # keep_days: 30
  # max_size_mb: 4000
  # A folder under /mnt, /media or /srv that the user edgewatch owns.
  # directory: /mnt/usb/door

web:
  # The set-up page. `sudo ./install.sh --web` opens it to the home network, with a password.
  # enabled: no
  # host: 127.0.0.1
  # port: 8420
