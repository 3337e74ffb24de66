"""Who may see the page, and who may command the daemon through it."""

import hmac
import socket
from ipaddress import ip_address

from aiohttp import web

from controller.config.outputs import WebSettings

# Nobody on the internet can register a name under these.
LOCAL_DOMAINS = ("", ".local", ".lan", ".home.arpa", ".internal")
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Access:
    def __init__(self, settings: WebSettings) -> None:
        self._token = settings.token
        self._bound_to_loopback = is_loopback(settings.host)
        machine = socket.gethostname().lower()
        self._names = {"localhost", settings.host.lower(), machine, *settings.hosts}
        self._names |= {machine.partition(".")[0] + domain for domain in LOCAL_DOMAINS}

    def check_host(self, request: web.Request) -> None:
        """Another site can point its own name at our address, and would then count as the same origin."""
        host = _host_of(request)
        if host not in self._names and not _is_address(host):
            raise web.HTTPForbidden(
                text="Unknown host name. Use the address, or add the name to hosts under [web]."
            )

    def check_command(self, request: web.Request) -> None:
        if _is_from_another_site(request):
            raise web.HTTPForbidden(text="Another site may not send commands.")
        if self._token:
            scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
            right = hmac.compare_digest(offered.strip().encode(errors="replace"), self._token.encode())
            if not (scheme.lower() == "bearer" and right):
                raise web.HTTPUnauthorized(
                    text="The token is missing or wrong.", headers={"WWW-Authenticate": "Bearer"}
                )
        # A request under another name has come from beyond loopback, through a proxy.
        elif not (self._bound_to_loopback and is_loopback(_host_of(request))):
            raise web.HTTPForbidden(text="Commands from the network need a token. Set token under [web].")


def is_loopback(host: str) -> bool:
    return ip_address(host).is_loopback if _is_address(host) else host.lower() == "localhost"


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def _authority_of(request: web.Request) -> str:
    # Every browser sends it. Without it, aiohttp's `host` may hold the loop to ask DNS for our name.
    return request.headers.get("Host", "localhost").lower()


def _host_of(request: web.Request) -> str:
    authority = _authority_of(request)
    if authority.startswith("["):
        return authority[1:].partition("]")[0]
    return authority.partition(":")[0].removesuffix(".")


def _is_from_another_site(request: web.Request) -> bool:
    """Browsers say where a request began, and no script can unsay it. Other clients say nothing."""
    if request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        return True
    origin = request.headers.get("Origin")
    return origin is not None and origin.lower().partition("://")[2] != _authority_of(request)
