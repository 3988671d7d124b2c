"""The study's charts: parameters against the threshold, and p-values over level and threshold."""

from typing import Any

import numpy as np
import pandas as pd

from stream_pot.levels import TAILS
from stream_pot.report.figures import INK, PALETTE, TAIL_COLORS, Figure, Trace, axis, figure, label, line, numbers

_PANELS = ("gamma", "gamma_ratio", "beta", "beta_ratio", "xi", "varsigma", "eta", "alpha", "mu", "nu")
_LOG_SCALE = ("gamma_ratio", "beta", "beta_ratio", "alpha", "nu")
_P_COLORS = [[0, "#7a1218"], [0.01, "#7a1218"], [0.01, "#d9534f"], [0.05, "#d9534f"], [0.05, "#fbe3c4"]]
_P_COLORS += [[0.1, "#fbe3c4"], [0.1, "#eef4f9"], [1, "#7fb2d9"]]


def parameter_chart(parameters: pd.DataFrame) -> Figure:
    """One series' fits of the paper's model: a panel for each parameter, shaded to one standard error."""
    traces: list[Trace] = []
    layout: dict[str, Any] = {}
    rows = len(_PANELS) // 2
    for i, panel in enumerate(_PANELS):
        on = _axes(i)
        drawn = parameters[parameters["parameter"].isin([panel, *(f"{panel}_{tail}" for tail in TAILS)])]
        for name, part in drawn.groupby("parameter"):
            tail = str(name).rpartition("_")[2]
            color, x, y = TAIL_COLORS.get(tail, PALETTE[0]), part["threshold"].to_numpy(), part["value"].to_numpy()
            error = part["stderr"].fillna(0).to_numpy()
            low = np.maximum(y - error, y / 10) if panel in _LOG_SCALE else y - error
            shade: Trace = {"fill": "toself", "fillcolor": color, "opacity": 0.18, "hoverinfo": "skip", **on}
            traces.append(line(np.r_[x, x[::-1]], np.r_[y + error, low[::-1]], "", color, 0, showlegend=False, **shade))
            shown: Trace = {"showlegend": i == 0, "mode": "lines+markers", "marker": {"size": 4}}
            traces.append(line(x, y, f"{tail} tail" if tail in TAILS else panel, color, **shown, **on))
        if panel.endswith("_ratio"):
            span = parameters["threshold"].agg(["min", "max"])
            traces.append(line(span, [1, 1], "", INK, 1, "dash", showlegend=False, hoverinfo="skip", **on))
        row, column = divmod(i, 2)
        scale = {"type": "log", "dtick": "D2" if panel == "beta" else None} if panel in _LOG_SCALE else {}
        title = panel.replace("_ratio", ", left over right")
        layout[f"yaxis{i + 1}"] = axis(
            title, domain=[1 - (row + 1) / rows + 0.03, 1 - row / rows], anchor=on["xaxis"], minorloglabels="complete"
        )
        layout[f"yaxis{i + 1}"] |= scale
        layout[f"xaxis{i + 1}"] = axis(
            "Threshold" if row == rows - 1 else "", domain=_half(column, 0.1), anchor=on["yaxis"], tickformat=".1~%"
        )
    return figure(traces, 900, **_first_axes(layout))


def p_value_map(backtests: pd.DataFrame, test: str) -> Figure:
    """One series: a strip for each model and tail, which is as tall as its thresholds if it has any."""
    models = list(backtests.groupby("model", sort=False))
    heights = [max(22, min(130, 14 * part["threshold"].nunique())) for _, part in models]
    gap, traces, titles = 26, [], []
    total, used = sum(heights) + gap * len(models), 0
    layout: dict[str, Any] = {}
    for row, ((model, part), height) in enumerate(zip(models, heights, strict=True)):
        top = 1 - (used + gap) / total
        used += gap + height
        for column, tail in enumerate(TAILS):
            i = 2 * row + column
            on, last, domain = _axes(i), row == len(models) - 1, _half(column, 0.06)
            grid = part[part["tail"] == tail].fillna({"threshold": 0})
            grid = grid.pivot(index="threshold", columns="level", values=f"{test}_p")
            tuned = bool(grid.index.any())
            hover = "level %{x:.2%}" + (", threshold %{y:.2%}" if tuned else "") + ": p %{z}<extra></extra>"
            z = [numbers(values) for values in grid.round(4).to_numpy()]
            cells = {"x": grid.columns.tolist(), "y": grid.index.tolist(), "z": z, "hovertemplate": hover}
            traces.append({"type": "heatmap", "coloraxis": "coloraxis", "hoverongaps": False, **cells, **on})
            plain = {"tickformat": ".2~%", "showgrid": False, "ticks": ""}
            layout[f"xaxis{i + 1}"] = axis(
                "Level" if last else "", domain=domain, anchor=on["yaxis"], showticklabels=last, **plain
            )
            layout[f"yaxis{i + 1}"] = axis(
                "Threshold" if tuned and not column else "",
                domain=[1 - used / total, top],
                anchor=on["xaxis"],
                showticklabels=tuned,
                **plain,
            )
            place = {"x": domain[0], "y": top, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
            titles.append({"text": label(f"{model}, {tail}"), "showarrow": False, "font": {"color": INK}, **place})
    bar = {"title": {"text": "p"}, "thickness": 12, "tickvals": [0.05, 0.25, 0.5, 0.75, 1]}
    colors = {"colorscale": _P_COLORS, "cmin": 0, "cmax": 1, "colorbar": bar}
    return figure(traces, total + 60, coloraxis=colors, annotations=titles, **_first_axes(layout))


def _axes(i: int) -> Trace:
    suffix = str(i + 1) if i else ""
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


def _half(column: int, gap: float) -> list[float]:
    return [0.5 + gap / 2, 1] if column else [0, 0.5 - gap / 2]


def _first_axes(layout: dict[str, Any]) -> dict[str, Any]:
    """Plotly's first axes have no number."""
    return {{"xaxis1": "xaxis", "yaxis1": "yaxis"}.get(name, name): value for name, value in layout.items()}
