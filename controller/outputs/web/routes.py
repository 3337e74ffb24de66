"""The routes. Those under /page/ and /static/ belong to the page and may change; the rest are promised."""

import json
import re
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from controller.config.outputs import WebSettings
from controller.history.database.schema import HistoryError
from controller.history.derived.summary_table import is_catching_up
from controller.history.export import curve_csv
from controller.history.reader import Reader
from controller.history.recorder import History
from controller.outputs import metrics
from controller.outputs.web.access import HEADERS, Access
from controller.outputs.web.views import curves, energy, findings, live, long_term, power
from controller.outputs.web.views.query import Answer, BadQuery, Query
from controller.view import DaemonView, Refused
from pvmodel.errors import InputError

_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_LARGEST_BODY_BYTES = 4096

Result = TypeVar("Result")
View = Callable[[Reader, Query], Answer]
_VIEWS: dict[str, View] = {
    "energy": energy.energy,
    "power": power.power,
    "curves": curves.curves,
    r"curves/{id:\d+}": curves.curve,
    "trends": long_term.trends,
    "shade": long_term.shade,
    "findings": findings.findings,
}


def _static_files() -> dict[str, tuple[str, bytes]]:
    """Held in memory, so that a failing disk delays no request and no path from a client is ever opened."""
    folder = Path(__file__).parent / "static"
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    uplot = find_spec("uplot")  # found, not imported: the package would bring in IPython
    if uplot and uplot.origin:
        paths |= {
            name: Path(uplot.origin).parent / "static" / name for name in ("uPlot.iife.js", "uPlot.min.css")
        }
    return {
        name: (_CONTENT_TYPES[path.suffix], path.read_bytes())
        for name, path in paths.items()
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
                web.get("/static/{name:.+}", self._static),
                web.get("/page/latest", self._latest),
                web.get("/page/day", self._day),
                *(web.get(f"/page/{path}", partial(self._view, view)) for path, view in _VIEWS.items()),
                web.get(r"/page/curves/{id:\d+}.csv", self._stored_curve),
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
        return web.json_response(await live.latest(self._history))

    async def _day(self, request: web.Request) -> web.Response:
        return web.json_response(await live.day(self._history))

    async def _view(self, view: View, request: web.Request) -> web.Response:
        parameters = {**request.query, **request.match_info}
        query = Query(parameters, self._history.now(), self._history.config, self._daemon.status().findings)

        def answer(reader: Reader) -> str:
            return json.dumps(view(reader, query) | {"catching_up": is_catching_up(reader)})

        return web.json_response(text=await self._ask(answer))

    async def _stored_curve(self, request: web.Request) -> web.Response:
        curve_id = request.match_info["id"]
        text = await self._ask(lambda reader: curve_csv(reader.curve(curve_id), with_conditions=True))
        return self._download(text, f"curve-{curve_id}")

    async def _ask(self, question: Callable[[Reader], Result]) -> Result:
        try:
            return await self._history.ask(question)
        except BadQuery as error:
            raise web.HTTPBadRequest(text=str(error)) from error
        except HistoryError as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from error
        except InputError as error:
            raise web.HTTPNotFound(text=str(error)) from error

    async def _status(self, request: web.Request) -> web.Response:
        return web.json_response(self._daemon.status().as_json())

    async def _curve(self, request: web.Request) -> web.Response:
        curve = await live.latest_curve(self._history)
        if not curve:
            raise web.HTTPNotFound(text="There has been no scan or sweep yet.")
        return self._download(curve_csv(curve), "curve")

    def _download(self, csv_text: str, what: str) -> web.Response:
        name = re.sub(r"[^A-Za-z0-9_-]+", "-", f"{self._daemon.status().name}-{what}")
        headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
        return web.Response(text=csv_text, content_type="text/csv", headers=headers)

    async def _scan(self, request: web.Request) -> web.Response:
        try:
            self._daemon.scan()
        except Refused as refusal:
            raise web.HTTPConflict(text=str(refusal)) from refusal
        return web.json_response({"accepted": True}, status=202)

    async def _metrics(self, request: web.Request) -> web.Response:
        return web.Response(body=self.metrics.text(), headers={"Content-Type": metrics.CONTENT_TYPE})
