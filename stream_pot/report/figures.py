"""The parts that charts are made of: plain, JSON-ready plotly dicts in one house style.

Plotly reads a little HTML and its own templates in names and titles, so text from a user must pass through `label`.
"""

import html
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

Figure = dict[str, Any]
Trace = dict[str, Any]

INK, MUTED, GRID = "#1f2933", "#7b8794", "#e9edf1"
AMBER, RED = "#b7791f", "#c0272d"
TAIL_COLORS = {"left": "#d9622b", "right": "#2271b3"}
PALETTE = ("#3e4c59", "#1a936f", "#8e5bb5", "#c99700", "#2271b3", "#d9622b", "#c2558f", "#56a8c7")

# Listed one by one, so that no button which talks to an outside service can appear.
CONFIG = {
    "responsive": True,
    "displaylogo": False,
    "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    "showTips": False,
}


def plotly_js() -> str:
    """The plotly.js that the plotly package ships."""
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def label(text: object) -> str:
    """Text that plotly shows as it is."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def numbers(values: Any) -> list[float | None]:
    """Rounded to five digits, which keeps a page small; None leaves a gap where there is no finite value."""
    array = np.asarray(values, dtype=float)
    return [float(f"{v:.5g}") if ok else None for v, ok in zip(array.tolist(), np.isfinite(array), strict=True)]


def days(dates: Any) -> list[Any]:
    """Dates as ISO text; positions stay numbers."""
    index = pd.Index(dates)
    return (
        index.tolist() if pd.api.types.is_numeric_dtype(index) else pd.to_datetime(index).strftime("%Y-%m-%d").tolist()
    )


def line(dates: Any, values: Any, name: str, color: str, width: float = 1.3, dash: str = "solid", **more: Any) -> Trace:
    style = {"color": color, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": days(dates),
        "y": numbers(values),
        "name": label(name),
        "line": style,
        **more,
    }


def rule(y: float, color: str, panel: int = 0) -> dict[str, Any]:
    """A dashed line across a panel, for `layout.shapes`."""
    style = {"color": color, "width": 1, "dash": "dash"}
    yref = f"y{panel + 1 if panel else ''}"
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": yref, "y0": y, "y1": y, "line": style}


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    heading = {"text": label(title), "standoff": 6, "font": {"size": 12}}
    return {"title": heading, "gridcolor": GRID, "zeroline": False, "automargin": True, **more}


def figure(traces: Sequence[Trace], height: int = 320, **layout: Any) -> Figure:
    """A figure in the house style; `layout` adds to it or overrides it."""
    base = {
        "height": height,
        "margin": {"l": 56, "r": 12, "t": 12, "b": 28},
        "font": {"family": "system-ui, -apple-system, 'Segoe UI', sans-serif", "size": 12, "color": "#52606d"},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "colorway": list(PALETTE),
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "#ffffff", "font": {"color": INK}, "namelength": -1},
        "modebar": {"bgcolor": "rgba(255,255,255,0.8)", "color": MUTED, "activecolor": INK},
        "xaxis": axis(),
        "yaxis": axis(),
    }
    return {"data": list(traces), "layout": base | layout}


def timeline(panels: Sequence[tuple[dict[str, Any], Sequence[Trace]]], height: int, **layout: Any) -> Figure:
    """Panels, each a y axis and its traces, stacked over one time axis. A page zooms all its timelines together."""
    traces, axes, gap = [], {}, 0.05
    share = (1 + gap) / len(panels)
    for i, (y_axis, members) in enumerate(panels):
        suffix = str(i + 1) if i else ""
        axes[f"yaxis{suffix}"] = y_axis | {"domain": [max(0.0, 1 - (i + 1) * share + gap), 1 - i * share]}
        traces += [trace | {"yaxis": f"y{suffix}"} for trace in members]
    ends = [end for trace in traces for end in (*trace["x"][:1], *trace["x"][-1:])]
    x_axis = axis(anchor=f"y{suffix}", showline=True, linecolor="#cbd2d9")
    if ends and isinstance(ends[0], str):
        x_axis |= {"type": "date", "hoverformat": "%Y-%m-%d"}
    shared = {"xaxis": x_axis, "hovermode": "x unified", "meta": {"timeline": True}}
    return figure(traces, height, **(axes | shared | layout))
