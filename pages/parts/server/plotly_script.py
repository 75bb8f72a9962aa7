"""Serving the script that the `plotly` package ships, so that no page needs the internet."""

import gzip
from functools import cache
from pathlib import Path

import plotly
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

ADDRESS = f"plotly-{plotly.__version__}.min.js"  # relative to any page
_FILE = Path(plotly.__file__).with_name("package_data") / "plotly.min.js"


class PlotlyScript:
    """Middleware that answers for the script, and tells each browser to fetch it along with the page.

    It is nearly 5 MB, and the slowest step on the way to a first chart.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_hint(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("content-type", "").startswith("text/html"):
                    headers.append("Link", f"<{ADDRESS}>; rel=preload; as=script; fetchpriority=low")
            await send(message)

        if scope["type"] == "http" and scope["path"].endswith(f"/{ADDRESS}"):
            response = await run_in_threadpool(_response, Request(scope))
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send_with_hint)


def _response(request: Request) -> Response:
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    # On the server's own machine, packing and unpacking would take longer than sending.
    if request.url.hostname in ("localhost", "127.0.0.1") or "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(_FILE.read_bytes(), headers=headers, media_type="text/javascript")
    return Response(_packed(), headers=headers | {"Content-Encoding": "gzip"}, media_type="text/javascript")


@cache
def _packed() -> bytes:
    return gzip.compress(_FILE.read_bytes(), 5)
