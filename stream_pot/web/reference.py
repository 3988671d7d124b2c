"""The API's reference page, written from its OpenAPI document. It needs no script and nothing from outside."""

import re
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape

router = APIRouter(include_in_schema=False)

Schema = dict[str, Any]


@router.get("/docs")
def reference(request: Request) -> HTMLResponse:
    document = request.app.openapi()
    routes = [
        operation | {"method": method.upper(), "path": path, "inputs": _inputs(operation, document)}
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    ]
    environment = Environment(loader=PackageLoader("stream_pot.web"), autoescape=True)
    environment.filters["code"] = lambda text: Markup(re.sub("`(.+?)`", r"<code>\1</code>", str(escape(text))))
    return HTMLResponse(environment.get_template("reference.html").render(info=document["info"], routes=routes))


def _inputs(operation: Schema, document: Schema) -> list[tuple[str, str, str, str]]:
    """The name, place, type and meaning of each parameter and each field of the body."""
    fields = [(one["name"], one["in"], one["schema"], one["required"]) for one in operation.get("parameters", ())]
    if "requestBody" in operation:
        body = _plain(operation["requestBody"]["content"]["application/json"]["schema"])
        body = document["components"]["schemas"][body["$ref"].rpartition("/")[2]] if "$ref" in body else body
        fields += [(name, "body", one, name in body.get("required", ())) for name, one in body["properties"].items()]
    return [(name, place, _kind(one, needed), one.get("description", "")) for name, place, one, needed in fields]


def _plain(schema: Schema) -> Schema:
    """The first of several forms: the others are null, or a list of the first."""
    return (schema.get("anyOf") or schema.get("oneOf") or [schema])[0]


def _kind(schema: Schema, required: bool) -> str:
    plain = _plain(schema)
    words = [plain.get("format") or plain["type"], *["required"] * required]
    if "maximum" in plain:
        words.append(f"{plain['minimum']:g} to {plain['maximum']:g}")
    if schema.get("default") not in (None, ""):
        words.append(f"default {str(schema['default']).lower()}")
    return ", ".join(words)
