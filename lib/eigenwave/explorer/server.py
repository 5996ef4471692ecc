"""The server, and who may reach it.

It listens on loopback. The page needs the token of the printed address, and holds a signed key to
the one socket over which all data pass. No cookie is used, since a browser would also send that to
every other port of this machine.
"""

import errno
import re
import secrets
from functools import partial
from typing import Any

from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPHeaders, HTTPMessageDelegate, HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.routing import Router
from tornado.web import Application, OutputTransform, RequestHandler

from eigenwave.errors import InputError
from eigenwave.explorer.page import ViewerPage
from eigenwave.explorer.workspace import Workspace

_LOOPBACK = "127.0.0.1"
# The Host header may name any port, since an SSH tunnel may end at another. What must be refused is
# a foreign name that has been made to point here (DNS rebinding).
_OUR_HOST = re.compile(r"(localhost|127\.0\.0\.1)(:\d{1,5})?")
_BOKEH_SCRIPT = re.compile(r"/static/js/[\w-]+\.min\.js")
_HEADERS = {
    # Bokeh needs inline scripts and styles, and compiles its callbacks. Nothing comes from outside.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def start_server(workspace: Workspace, port: int) -> tuple[str, int]:
    """Start the server in the running event loop. Return the address to open, and the port."""
    try:
        sockets = bind_sockets(port, _LOOPBACK)
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"is closed ({error.strerror})"
        raise InputError(f"port {port} {cause}; choose another, or leave out port=") from error
    token, port = secrets.token_urlsafe(24), sockets[0].getsockname()[1]
    application = _Viewer(
        {"/": partial(ViewerPage.fill, workspace)},
        extra_websocket_origins=["localhost:*", f"{_LOOPBACK}:*"],
        sign_sessions=True,
        secret_key=secrets.token_bytes(32),
        use_index=False,
        redirect_root=False,
    )
    application.add_transform(_SafeHeaders)
    server = HTTPServer(_RequestGate(application, token))
    server.add_sockets(sockets)
    BaseServer(IOLoop.current(), application, server).start()
    return f"http://{_LOOPBACK}:{port}/?token={token}", port


class _Viewer(BokehTornado):  # type: ignore[misc]
    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """Serve Bokeh's scripts from here, so that it works offline, and leave out MathJax."""
        parts: Any = ["bokeh", "bokeh-widgets", "bokeh-tables"]
        return Resources(mode="server", root_url="/", components=parts, minified=True)


class _SafeHeaders(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers.update(_HEADERS)
        return status_code, headers, chunk


class _RequestGate(Router):
    """Checks the host, the origin and the token of every request before Bokeh sees it."""

    def __init__(self, viewer: Application, token: str) -> None:
        self._viewer, self._token = viewer, token
        # A refusal is not logged, since browsers ask for icons and the like by themselves.
        self._refuser = Application(log_function=lambda handler: None)

    def find_handler(self, request: HTTPServerRequest, **_: Any) -> HTTPMessageDelegate | None:
        if reason := self._objection(request):
            return self._refuser.get_handler_delegate(request, _Refusal, {"reason": reason})
        return self._viewer.find_handler(request)

    def _objection(self, request: HTTPServerRequest) -> str | None:
        host = request.headers.get("Host", "")
        if not _OUR_HOST.fullmatch(host):
            return "This viewer answers only to localhost and 127.0.0.1."
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return "This viewer does not answer pages from elsewhere."
        if request.path == "/ws":
            # Bokeh checks the key. It would also take a socket that names no origin.
            return None if "Origin" in request.headers else "This viewer answers only its own page."
        if _BOKEH_SCRIPT.fullmatch(request.path):
            return None
        given = b"".join(request.query_arguments.get("token", []))
        if request.path == "/" and secrets.compare_digest(given, self._token.encode()):
            return None
        return "Open the whole address that ew explore printed, with its token."


class _Refusal(RequestHandler):
    def initialize(self, reason: str) -> None:
        self._text = reason

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(self._text)
