"""The routes. Those under /page/ and /static/ belong to the page and may change; the rest are promised."""

import json
import re
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from controller.config.outputs import WebSettings
from controller.history.export import curve_csv
from controller.history.recorder import History
from controller.outputs import metrics
from controller.outputs.web import page_data
from controller.outputs.web.access import HEADERS, Access
from controller.view import DaemonView, Refused

_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_LARGEST_BODY_BYTES = 4096


def _static_files() -> dict[str, tuple[str, bytes]]:
    """Held in memory, so that a failing disk delays no request and no path from a client is ever opened."""
    paths = list((Path(__file__).parent / "static").iterdir())
    uplot = find_spec("uplot")  # found, not imported: the package would bring in IPython
    if uplot and uplot.origin:
        paths += [Path(uplot.origin).parent / "static" / name for name in ("uPlot.iife.js", "uPlot.min.css")]
    return {
        path.name: (_CONTENT_TYPES[path.suffix], path.read_bytes())
        for path in paths
        if path.suffix in _CONTENT_TYPES and path.is_file()
    }


_STATIC_FILES = _static_files()


class Routes:
    def __init__(self, settings: WebSettings, daemon: DaemonView, history: History) -> None:
        self.metrics = metrics.Metrics(daemon)
        self._access = Access(settings)
        self._daemon = daemon
        self._history = history

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard], client_max_size=_LARGEST_BODY_BYTES)
        application.add_routes(
            [
                web.get("/", self._static),
                web.get("/static/{name}", self._static),
                web.get("/page/latest", self._latest),
                web.get("/page/day", self._day),
                web.get("/api/status", self._status),
                web.get("/api/curve.csv", self._curve),
                web.post("/api/scan", self._scan),
                web.get("/metrics", self._metrics),
            ]
        )
        return application

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._access.check_host(request)
            if request.method == "POST":
                self._access.check_command(request)
            response = await handler(request)
        except web.HTTPError as error:
            body = json.dumps({"error": error.text})
            error.content_type, error.text = "application/json", body
            error.headers.update(HEADERS)
            raise
        response.headers.update(HEADERS)
        return response

    async def _static(self, request: web.Request) -> web.Response:
        file = _STATIC_FILES.get(request.match_info.get("name", "index.html"))
        if not file:
            raise web.HTTPNotFound
        return web.Response(content_type=file[0], charset="utf-8", body=file[1])

    async def _latest(self, request: web.Request) -> web.Response:
        return web.json_response(await page_data.latest(self._history))

    async def _day(self, request: web.Request) -> web.Response:
        return web.json_response(await page_data.day(self._history))

    async def _status(self, request: web.Request) -> web.Response:
        return web.json_response(self._daemon.status().as_json())

    async def _curve(self, request: web.Request) -> web.Response:
        curve = await page_data.latest_curve(self._history)
        if not curve:
            raise web.HTTPNotFound(text="There has been no scan or sweep yet.")
        name = re.sub(r"[^A-Za-z0-9_-]+", "-", self._daemon.status().name)
        headers = {"Content-Disposition": f'attachment; filename="{name}-curve.csv"'}
        return web.Response(text=curve_csv(curve), content_type="text/csv", headers=headers)

    async def _scan(self, request: web.Request) -> web.Response:
        try:
            self._daemon.scan()
        except Refused as refusal:
            raise web.HTTPConflict(text=str(refusal)) from refusal
        return web.json_response({"accepted": True}, status=202)

    async def _metrics(self, request: web.Request) -> web.Response:
        return web.Response(body=self.metrics.text(), headers={"Content-Type": metrics.CONTENT_TYPE})
