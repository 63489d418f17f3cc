"""The HTTP server. It listens on 127.0.0.1 alone, and answers no page but its own."""

import asyncio
import json
import logging
import os
import re
import socket
import threading
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.workbench.actions import ACTIONS, download, keep_upload
from gtfs_sync.workbench.fields import Fields, TooLarge, require_size
from gtfs_sync.workbench.folder import file_name
from gtfs_sync.workbench.search import unexpected
from gtfs_sync.workbench.study import Outdated
from gtfs_sync.workbench.workbench import Workbench

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")

USUAL_PORT = 8750
_MOST_REMARKS = 5  # they travel in a header
_STATIC = Path(__file__).parent / "static"
_MEDIA = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
"""Not from ``mimetypes``: on Windows that may call a script plain text, which no browser runs."""
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")
_HEADERS = {
    # The report's charts have style attributes. Street tiles are asked for only once switched on.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; "
        "img-src 'self' https://tile.openstreetmap.org; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class OwnPageOnly:
    """Refuses a request that names another host, or that another site's page has made.

    The first stops a site that has its own name resolve to this machine. Browsers send ``Origin``
    with every POST, which is all that reads or changes any work.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        own = f"http://{headers.get('host', '')}"
        allowed = _OWN_HOST.fullmatch(own[7:]) and headers.get("origin", own) == own
        refusal = _json({"error": "the workbench answers only its own page, at 127.0.0.1"}, 403)
        await (self._app if allowed else refusal)(scope, receive, send_with_headers)


def listen(port: int | None) -> socket.socket:
    """Return a socket on 127.0.0.1. Without a port, it has the usual one or else any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        raise GtfsSyncError(
            f"cannot listen on port {port}: {os.strerror(error.errno or 0)}. Give another --port"
        ) from None
    # Else an answer's body would wait some 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def make_server(bench: Workbench) -> uvicorn.Server:
    """Return the server of a workbench. Its ``run`` takes a list with the socket of ``listen``."""
    config = uvicorn.Config(
        OwnPageOnly(_application(bench)),
        log_config=None,
        log_level="critical",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)


def _application(bench: Workbench) -> Starlette:
    files = {own.name: own for own in _STATIC.iterdir() if own.suffix in _MEDIA}

    async def static(request: Request) -> Response:
        if not (file := files.get(request.path_params.get("name", "index.html"))):
            return _json({"error": "there is no such page"}, 404)
        return Response(file.read_bytes(), media_type=_MEDIA[file.suffix])

    async def act(request: Request) -> Response:
        if not (action := ACTIONS.get(request.path_params["action"])):
            return _json({"error": "there is no such action"}, 404)
        return _json(await _in_thread(action, bench, await _fields(request)))

    async def send_file(request: Request) -> Response:
        content, remarks = await _in_thread(download, bench, await _fields(request))
        more = [f"{len(remarks) - _MOST_REMARKS} more are left out here; see the report"]
        remarks[_MOST_REMARKS:] = more * (len(remarks) > _MOST_REMARKS)
        headers = {"Remarks": quote(json.dumps([text[:500] for text in remarks]))}
        return Response(content, headers=headers, media_type="application/octet-stream")

    async def take_file(request: Request) -> Response:
        feed = request.query_params.get("feed")
        kind = "feed" if feed is None else "demand"
        name = file_name(request.query_params.get("name", ""), kind)
        with bench.folder.scratch() as scratch:
            with (scratch / name).open("wb") as file:
                await _receive(request, kind, name, file.write)
            try:
                return _json(await _in_thread(keep_upload, bench, scratch / name, feed))
            except GtfsSyncError as error:
                raise GtfsSyncError(str(error).replace(str(scratch / name), name)) from None

    posts = {"/api/upload": take_file, "/api/download": send_file, "/api/{action}": act}
    routes = [Route(path, _reporting(own), methods=["POST"]) for path, own in posts.items()]
    return Starlette(routes=[Route("/", static), Route("/{name}", static), *routes])


def _reporting(
    endpoint: Callable[[Request], Awaitable[Response]],
) -> Callable[[Request], Awaitable[Response]]:
    """Return an endpoint whose every failure is a message that the page can show."""

    async def answer(request: Request) -> Response:
        try:
            return await endpoint(request)
        except GtfsSyncError as error:
            return _json(
                {"error": str(error)}, {Outdated: 409, TooLarge: 413}.get(type(error), 400)
            )
        except asyncio.CancelledError:
            return _json({"error": "the workbench was stopped. Your options are saved"}, 503)
        except ClientDisconnect:
            return _json({"error": "the request was broken off"}, 400)
        except Exception as error:
            log.error("%s failed:\n%s", request.url.path, traceback.format_exc())
            return _json({"error": unexpected(error)}, 500)

    return answer


async def _in_thread(work: Callable[..., Answer], *arguments: object) -> Answer:
    """Run work in a thread that, unlike Starlette's, does not keep a stopped server alive."""
    future: Future[Answer] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work(*arguments))
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


async def _receive(request: Request, kind: str, name: str, take: Callable[[bytes], object]) -> None:
    """Pass on a request's body, up to the limit of its kind, whatever length it claims."""
    claimed, size = request.headers.get("content-length", ""), 0
    require_size(kind, name, int(claimed) if claimed.isdecimal() else 0)
    async for chunk in request.stream():
        require_size(kind, name, size := size + len(chunk))
        take(chunk)


async def _fields(request: Request) -> Fields:
    body = bytearray()
    await _receive(request, "request", "the request", body.extend)
    try:
        values = json.loads(body)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise GtfsSyncError("the request is not a JSON object")
    return Fields(values)


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, media_type="application/json")
