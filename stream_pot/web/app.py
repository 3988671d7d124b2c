"""The FastAPI application: the routes behind the guards."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from stream_pot.web import dashboard, events, health, metrics, reads, reference, writes
from stream_pot.web.guards import LARGEST_BODY, Guards
from stream_pot.web.replies import Problem, explain_errors
from stream_pot.web.service import Service

_DESCRIPTION = (
    "Send daily closes, and get value-at-risk and expected shortfall for the next day. `var` and `es` are log-returns, "
    f"counted positive toward their tail. A body is `application/json` of up to {LARGEST_BODY // 2**20} MiB. If the "
    "service has a token, send it as `Authorization: Bearer TOKEN`."
)
_REFUSED: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "Refused: `error` names the cause and the fix."}
}


def create_app(service: Service, token: str | None = None) -> FastAPI:
    app = FastAPI(
        title="stream-pot",
        version=version("stream-pot"),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses=_REFUSED,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.streams = events.Streams(service)
    app.state.simulations = reads.Simulations(service)
    app.state.surveyor = health.Surveyor()
    app.state.metrics = metrics.Metrics(service)
    for module in (writes, reads, events, health, metrics, dashboard, reference):
        app.include_router(module.router)
    explain_errors(app)
    app.add_middleware(Guards, token=token)
    app.add_middleware(metrics.Timing, metrics=app.state.metrics)

    generated = app.openapi

    def with_security() -> dict[str, Any]:
        document = generated()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return document | {"security": [{"token": []}, *([] if token else [{}])]}

    app.openapi = with_security  # type: ignore[method-assign]
    return app
