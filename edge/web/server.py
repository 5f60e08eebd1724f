"""The page as the daemon's service sees it: checked, started and stopped."""

import logging

from edge.config.secrets import page_password
from edge.core.errors import InputError
from edge.daemon.daemon import Daemon
from edge.system.workers import Worker
from edge.web.listener import Listener
from edge.web.routes import application

log = logging.getLogger(__name__)


class WebServer:
    def __init__(self, daemon: Daemon) -> None:
        self._settings, self._clock = daemon.settings.web, daemon.clock
        self._application = application(daemon, page_password(self._settings))
        self.workers: list[Worker] = []
        self.url = ""  # known once started, as port 0 means any that is free

    def start(self) -> None:
        host, port = self._settings.host, self._settings.port
        shown_host = f"[{host}]" if ":" in host else host
        try:
            listener = Listener(self._application, host, port, self._clock)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "not an address"
            raise InputError(f"the page cannot be served at {shown_host}:{port}: {cause}") from None
        listener.start()
        self.workers, self.url = [listener], f"http://{shown_host}:{listener.port}/"
        log.info("the set-up page is at %s", self.url)

    def stop(self) -> None:
        while self.workers:
            self.workers.pop().stop(patience_s=1.0)
