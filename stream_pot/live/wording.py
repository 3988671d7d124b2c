"""An event in words, the same in the log, on the dashboard and in a webhook."""

import json

from stream_pot.monitors.wording import key_text
from stream_pot_state import Event


def event_text(event: Event) -> str:
    data = event.data
    match event.kind:
        case "hit":
            return f"{data['return']:.2%} passed the {key_text(data['hits'][0]['tail'], data['hits'][0]['level'])} VaR"
        case "alarm":
            return f"alarm: {data['reason']}"
        case "status":
            return f"now {data['status']}: {data['reason']}"
        case "acknowledgement":
            return f"acknowledged: {data['reason']}" + (f"; note: {data['note']}" if data["note"] else "")
        case "hold":
            return f"the close {data['close']:.10g} is held for a decision: {data['reason']}"
        case "stale":
            return f"the forecast is stale: {data['reason']}"
        case "refit_failed":
            return f"the refit failed and version {data['serving']} still serves: {data['reason']}"
        case "refit":
            return f"version {data['version']} is fitted and serves from the next close"
        case "swap":
            return f"version {data['version']} replaces version {data['replaces']} ({data['cause']})"
    shown = {name: value for name, value in data.items() if value not in (None, "")}
    return ", ".join(
        f"{name} {value if isinstance(value, str) else json.dumps(value)}" for name, value in shown.items()
    )
