"""The operating system: files, threads, signals, memory and systemd."""
