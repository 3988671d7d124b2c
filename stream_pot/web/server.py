"""Listening on an address, and running the application until a signal stops it."""

import asyncio
import errno
import socket
import sys
from collections.abc import Callable
from types import FrameType

import uvicorn

from stream_pot.errors import InputError, StreamPotError
from stream_pot.web.app import create_app
from stream_pot.web.service import Service

GRACE = 1.5  # seconds that requests in progress get at a stop
DEAF_SECONDS = 120  # where the system can, it drops a client that has read nothing for this long
_SWITCH_INTERVAL = 0.0005  # a close changes threads several times, and waits this long each time another is busy


def listen(host: str, port: int) -> socket.socket:
    """A bound socket. Port 0 takes a free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if sys.platform != "win32":  # there it would let two servers share a port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * DEAF_SECONDS)
        listener.bind((host, port))
        listener.listen()
    except (OSError, UnicodeError, TypeError) as error:
        listener.close()
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise StreamPotError(
                f"port {port} on {host} is already in use: stop what uses it, or choose another with --port "
                "(0 takes a free one)"
            ) from None
        raise InputError(f"cannot listen on {host}, port {port} ({error}): check --host and --port") from None
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service, ready: Callable[[], None]) -> None:
        super().__init__(config)
        self._service, self._ready = service, ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._ready()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's own, this does not raise the signal again, which would skip the service's own stop."""
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.stopping = True
        self._service.drop_views()
        asyncio.get_running_loop().call_later(GRACE, self._hang_up)
        await super().shutdown(sockets)

    def _hang_up(self) -> None:
        """A client that has stopped reading or sending would be waited for without end."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def run(service: Service, listener: socket.socket, token: str | None, ready: Callable[[], None]) -> None:
    """Serve until SIGTERM or Ctrl-C. `ready` is called once requests are being answered."""
    config = uvicorn.Config(
        create_app(service, token),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=75,
    )
    sys.setswitchinterval(_SWITCH_INTERVAL)
    with service:
        _Server(config, service, ready).run([listener])
