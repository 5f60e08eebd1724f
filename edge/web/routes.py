"""Every route, and the WSGI application that serves them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from bottle import Bottle, HTTPError, HTTPResponse, response, static_file

from edge.archive.index import StoreError
from edge.core.errors import InputError
from edge.core.names import SAFE_NAME, safe_name
from edge.daemon.daemon import Daemon
from edge.web.archive import Archive
from edge.web.controls import Controls
from edge.web.copies import Copies
from edge.web.exports import Exports
from edge.web.guard import Guard, add_headers
from edge.web.live import Live
from edge.web.login import Login
from edge.web.metrics import metrics_reply
from edge.web.stream import Streams
from edge.web.verdicts import Verdicts

Handler = Callable[..., HTTPResponse]

_STATIC = Path(__file__).with_name("static")
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def application(daemon: Daemon, password: str | None) -> WSGIApplication:
    settings = daemon.settings
    # Cookies know no ports, and several cameras may share a host.
    login = Login(password, f"edgewatch-{safe_name(settings.name)}-{settings.web.port}", daemon.clock)
    guard = Guard(settings.web, login, daemon.clock)
    controls, live = Controls(daemon, login.has_password), Live(daemon)
    archive = Archive(daemon.history, daemon.stores)
    verdicts, copies = Verdicts(daemon.checks, archive), Copies(daemon.checks, daemon.store.folder)
    exports = Exports(archive, daemon.store)

    open_routes: dict[str, Handler] = {  # these tell nothing of the camera
        "GET /": partial(_static, "index", "html"),
        "GET /static/<name:re:[a-z-]+>.<suffix:re:css|js|svg>": _static,
        "POST /api/session": login.log_in,
        "DELETE /api/session": login.log_out,
    }
    guarded_routes: dict[str, Handler] = {
        # Public: these keep working in every release.
        "GET /metrics": partial(metrics_reply, daemon),
        "GET /live.ts": Streams(daemon.recorder).video,
        "GET /live.jpg": live.picture,
        "GET /clips/<clip_id:id>.mp4": archive.video,
        "GET /clips/<clip_id:id>.seal": archive.seal,
        # The page's own.
        "GET /api/live": live.view,
        "GET /api/status": controls.status,
        "PUT /api/armed": controls.set_armed,
        "PUT /api/tuning": controls.tune,
        "DELETE /api/tuning": controls.forget_tuning,
        "POST /api/accept-view": controls.accept_view,
        "GET /api/events": archive.events,
        "GET /api/events/<event_id:id>": archive.event,
        "GET /api/events/<event_id:id>/thumbnail": archive.thumbnail,
        "GET /api/events/<event_id:id>/clips": archive.clips_of,
        "GET /api/clips": archive.clips,
        "POST /api/clips/<clip_id:id>/check": verdicts.start,
        "GET /api/clips/<clip_id:id>/check": verdicts.result,
        "GET /api/clips/<clip_id:id>/report": verdicts.report,
        "GET /api/all-day": archive.all_day,
        "GET /api/recording": archive.clips_during,
        "GET /api/export": exports.estimate,
        "GET /api/export.zip": exports.download,
        "POST /api/copies": copies.begin,
        "PUT /api/copies/<copy_id:id>/<offset:int>": copies.add_piece,
        "POST /api/copies/<copy_id:id>/check": copies.start_check,
        "GET /api/copies/<copy_id:id>/check": copies.result,
        "GET /api/copies/<copy_id:id>/report": copies.report,
    }

    app = Bottle()
    app.uninstall(True)  # its JSON and template plug-ins
    app.router.add_filter("id", lambda _: (SAFE_NAME.pattern, None, None))
    app.add_hook("before_request", guard.check_request)
    app.default_error_handler = _plain_error
    for routes, check in ((open_routes, lambda: None), (guarded_routes, guard.check_login)):
        for route, handler in routes.items():
            method, path = route.split()
            app.route(path, method, partial(_handle, check, handler))
    return partial(_with_headers, app)


def _handle(check: Callable[[], None], handler: Handler, **parts: str) -> HTTPResponse:
    check()
    try:
        return handler(**parts)
    except InputError as error:
        raise HTTPError(400, str(error)) from None
    except StoreError as error:
        raise HTTPError(503, str(error)) from None
    except OSError as error:
        raise HTTPError(503, f"the camera's disk cannot be used: {error.strerror}") from None


def _static(name: str, suffix: str) -> HTTPResponse:
    return static_file(f"{name}.{suffix}", _STATIC, _TYPES[suffix], headers={"Cache-Control": "no-cache"})


def _plain_error(error: HTTPError) -> str:
    response.content_type = "text/plain; charset=utf-8"
    return f"{error.body}\n"


def _with_headers(app: Bottle, environ: WSGIEnvironment, start_response: StartResponse) -> Any:
    return app(environ, lambda status, headers, *fault: start_response(status, add_headers(headers), *fault))
