"""Keeps other sites, and strangers, away from the dashboard."""

import contextlib
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from orchestrator.dashboard.access import Access

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_NEEDS_TOKEN = (
    "This dashboard needs its token. Open the address that `antlab up` printed; `antlab list` shows it again.\n"
    "Under compose: docker compose exec orchestrator antlab list\n"
)


def guard(access: Access) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        name, port = _split(host)
        if not access.allows_host(name):
            raise web.HTTPForbidden(text="This host name is not the dashboard's; add it with --dashboard-name.\n")
        if request.headers.get("Origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Requests from other sites are refused.\n")
        # Browsers share cookies between the ports of one host, and each lab has its own token.
        cookie = f"antlab-{port}"
        in_address = request.query.get("token", "")
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        offered = (in_address, bearer, request.cookies.get(cookie, ""))
        if request.path != "/healthz" and not any(map(access.allows_token, offered)):
            raise web.HTTPUnauthorized(text=_NEEDS_TOKEN, headers={"WWW-Authenticate": "Bearer"})
        response = await handler(request)
        if request.path == "/" and in_address and access.token:
            response.set_cookie(cookie, access.token, httponly=True, samesite="Strict")
        return response

    return check


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _split(host: str) -> tuple[str, int | None]:
    with contextlib.suppress(ValueError):
        parts = urlsplit(f"//{host}")
        if parts.netloc == host and parts.username is None:
            return parts.hostname or "?", parts.port
    return "?", None
