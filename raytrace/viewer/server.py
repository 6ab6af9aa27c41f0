"""The live view's server. It listens on loopback, answers its own page alone, and reads no file for a request."""

import asyncio
import os
import re
import socket
from collections.abc import Awaitable, Callable
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from raytrace.errors import InputError
from raytrace.report.page import as_json
from raytrace.viewer.cancellation import Abandoned, Waiter
from raytrace.viewer.edits import Edits, FloorRequest, LinkRequest, MapRequest, Message, ServiceRequest
from raytrace.viewer.workbench import Workbench

LOOPBACK = "127.0.0.1"
MAX_REQUEST_BYTES = 20_000_000
# Any port, since a tunnel may give the page another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_POLL_SECONDS = 0.02


class _OwnPageOnly:
    """The Host check stops a site whose name is pointed at this machine, and the Origin check any other page."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        own_origin = origin == f"http://{host}" or (origin is None and scope["method"] in ("GET", "HEAD"))
        if _OWN_HOST.fullmatch(host) and own_origin:
            await self.app(scope, receive, send)
        else:
            await _refusal("Only the page at the address that `raytrace view` printed is served.", 403)(
                scope, receive, send
            )


def _refusal(text: str, status: int) -> Response:
    return PlainTextResponse(text.encode(errors="replace"), status, _HEADERS)


async def _read(request: Request, kind: type[Message]) -> Message:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_REQUEST_BYTES:
            raise InputError(f"The request is over the limit of {MAX_REQUEST_BYTES:,} bytes. Make fewer changes.")
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc'])) or 'The request'}: {first['msg']}.") from None


class Server(uvicorn.Server):
    """Listens from when it is made; `run_until_stopped` answers. Port 0 is any free one."""

    def __init__(self, workbench: Workbench, port: int = 0) -> None:
        try:
            self._listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(f"Port {port} cannot be used ({cause}). Give another, or leave --port out.") from None
        # Or each answer's body would wait some 40 ms for its headers to be acknowledged.
        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.address = f"http://{LOOPBACK}:{self._listener.getsockname()[1]}/"
        jobs: dict[str, tuple[type[Message], Callable[..., Any]]] = {
            "/floor": (FloorRequest, workbench.floor),
            "/map": (MapRequest, workbench.map),
            "/service": (ServiceRequest, workbench.service),
            "/link": (LinkRequest, workbench.link),
            "/report": (Edits, workbench.report),
            "/save": (Edits, workbench.save),
        }
        routes = [Route("/", lambda _: HTMLResponse(workbench.page(), headers=_HEADERS))]
        routes += [Route(path, self._endpoint(*job), methods=["POST"]) for path, job in jobs.items()]
        app = Starlette(routes=routes, middleware=[Middleware(_OwnPageOnly)])
        super().__init__(uvicorn.Config(app, log_level="error", lifespan="off", ws="none", proxy_headers=False))

    def run_until_stopped(self) -> None:
        with self._listener:
            self.run([self._listener])

    def _endpoint(self, kind: type[Message], job: Callable[..., Any]) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            try:
                answer = await self._while_wanted(request, job, await _read(request, kind))
            except InputError as error:
                return _refusal(str(error), 400)
            except (Abandoned, ClientDisconnect):
                return _refusal("The work was stopped.", 503)
            return Response(as_json(answer), headers=_HEADERS, media_type="application/json")

        return endpoint

    async def _while_wanted(self, request: Request, job: Callable[..., Any], message: Message) -> Any:
        """Run a job on a thread, and stop it if the page goes or the server is told to stop."""
        waiter = Waiter()
        work = asyncio.ensure_future(run_in_threadpool(job, message, waiter))
        while not (await asyncio.wait([work], timeout=_POLL_SECONDS))[0]:
            if self.should_exit or await request.is_disconnected():
                waiter.leave()
        return work.result()
