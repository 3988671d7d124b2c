"""What a request must pass before it reaches a route: its host, its origin, its token, its type and its size."""

import asyncio
import hmac
import ipaddress
import os
import re
from pathlib import Path
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stream_pot.errors import InputError
from stream_pot.web.replies import problem

TOKEN_VARIABLE = "STREAM_POT_TOKEN"
SHORTEST_TOKEN = 16
LARGEST_BODY = 2 * 2**20
BODY_SECONDS = 30.0

# These hold no data. Without the token, /healthz gives only its verdict.
_OPEN = re.compile(r"/|/docs|/openapi\.json|/healthz|/static/[\w.-]+|/dashboard/access")
# Inline styles are allowed because plotly.js draws with them. Scripts come from this server alone.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
]


def is_loopback(host: str) -> bool:
    """By its spelling alone: what another name resolves to can change."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def token_for(host: str, file: Path | None = None) -> str | None:
    """The token in `file` or in the environment. Only a loopback address may go without one."""
    make = 'python -c "import secrets; print(secrets.token_urlsafe())" makes one'
    try:
        token = file.read_text("utf-8-sig", "replace") if file else os.environ.get(TOKEN_VARIABLE)
    except OSError as error:
        raise InputError(f"cannot read the token file ({error.strerror}): check the path after --token-file") from None
    if token is None:
        if not is_loopback(host):
            raise InputError(
                f"other machines could reach {host or 'every address'}, so it needs a token: set {TOKEN_VARIABLE} or "
                f"give --token-file; {make}"
            )
        return None
    if not re.fullmatch(f"[!-~]{{{SHORTEST_TOKEN},}}", token.strip()):
        raise InputError(f"the token must be at least {SHORTEST_TOKEN} ASCII characters with no space: {make}")
    return token.strip()


def _host_name(header: str) -> str:
    match = re.fullmatch(r"(?:\[([^]]+)\]|([^:]+))(?::\d*)?", header)
    return (match[1] or match[2]) if match else ""


def _from_another_site(method: str, headers: Headers) -> bool:
    if method == "GET" and headers.get("sec-fetch-dest") == "document":  # a person followed a link
        return False
    if headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        return True
    try:
        return "origin" in headers and urlsplit(headers["origin"]).netloc.lower() != headers.get("host", "?").lower()
    except ValueError:
        return True


class Guards:
    """ASGI middleware. It leaves `authorized` in the request's state."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = message["headers"]
                private = [] if any(name == b"cache-control" for name, _ in own) else [(b"cache-control", b"no-store")]
                message["headers"] = [*own, *_HEADERS, *private]
            await send(message)

        headers = Headers(scope=scope)
        authorized = scope.setdefault("state", {})["authorized"] = self._authorized(headers)
        body = self._refusal(scope, headers, authorized) or await _body(headers, receive)
        if isinstance(body, Response):
            return await body(scope, receive, send_marked)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, receive_again, send_marked)

    def _authorized(self, headers: Headers) -> bool:
        if self._token is None:
            return True
        scheme, _, given = headers.get("authorization", "").partition(" ")
        return hmac.compare_digest(given.strip().encode(), self._token.encode()) and scheme.lower() == "bearer"

    def _refusal(self, scope: Scope, headers: Headers, authorized: bool) -> Response | None:
        # A page can point its own name at this machine, and is then "same-origin". It cannot know the token.
        if self._token is None and not is_loopback(_host_name(headers.get("host", ""))):
            return problem(403, "without a token this service answers only as localhost: use that name, or set a token")
        if _from_another_site(scope["method"], headers):
            return problem(403, "a page of another site may not use this service: call it from a program instead")
        if not (authorized or (scope["method"] in ("GET", "HEAD") and _OPEN.fullmatch(scope["path"]))):
            text = "the token is missing or wrong: send the header 'Authorization: Bearer TOKEN'"
            return problem(401, text, {"WWW-Authenticate": "Bearer"})
        has_body = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        kind = headers.get("content-type", "" if has_body else "application/json")
        if scope["method"] == "POST" and kind.partition(";")[0].strip().lower() != "application/json":
            return problem(415, "the body must be JSON: send the header 'Content-Type: application/json'")
        return None


async def _body(headers: Headers, receive: Receive) -> bytes | Response:
    """Counted as it comes, since a chunked body states no length."""
    body, more, size = bytearray(), True, int(headers.get("content-length", 0))
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while more and size <= LARGEST_BODY:
                message = await receive()
                if message["type"] != "http.request":
                    return problem(400, "the request broke off: send it again")
                body += message.get("body", b"")
                more, size = message.get("more_body", False), len(body)
    except TimeoutError:
        return problem(408, f"the body did not arrive within {BODY_SECONDS:g} s: send it again")
    if size > LARGEST_BODY:
        return problem(413, f"the body is over the limit of {LARGEST_BODY // 2**20} MiB: send it in smaller parts")
    return bytes(body)
