# The receiver's settings. It uses only the connection under `mqtt`; see docs/settings.md.
# After a change: sudo systemctl restart edgewatch-receiver

mqtt:
  # broker: mqtt://localhost
  # username: receiver
  # The password is best kept in /etc/edgewatch/credentials/receiver/mqtt-password.
  # For mqtts:// with an authority of your own:
  # ca_file: /etc/edgewatch/ca.crt
