# The receiver's settings. It uses only `hub`, and the connection under `mqtt`; see docs/settings.md.
# After a change: sudo systemctl restart edgewatch-receiver

mqtt:
  # broker: mqtt://localhost
  # username: receiver
  # The password is best kept in /etc/edgewatch/credentials/receiver/mqtt-password.
  # For mqtts:// with an authority of your own:
  # ca_file: /etc/edgewatch/ca.crt

hub:
  # The receiver deletes nothing unless one of these is set; see docs/hub.md.
  # keep_days: 90
  # max_size_mb: 100000
  # min_free_mb: 2000
