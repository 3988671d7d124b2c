"""The study's unit of work: one series at one threshold."""

from dataclasses import asdict
from typing import Any, NamedTuple

from stream_pot.errors import StreamPotError
from stream_pot.models.base import Array
from stream_pot.models.catalog import ModelSpec
from stream_pot.models.registry import fit_model
from stream_pot.research.cases import score_cases
from stream_pot.research.selection import asymmetry, select

Records = dict[str, list[dict[str, Any]]]  # JSON-ready rows, by table

TABLES = ("backtests", "parameters", "variants", "ratio_tests", "notes")


class Cell(NamedTuple):
    """Everything that the result depends on."""

    past: Array
    future: Array
    threshold: float | None  # None for the models that have none
    models: tuple[str, ...]
    levels: tuple[float, ...]


def run_cell(cell: Cell) -> Records:
    """A fit that the data cannot support, such as a far threshold on a short history, is skipped with its reason."""
    records: Records = {table: [] for table in TABLES}
    for model in cell.models:
        try:
            fit = fit_model(ModelSpec(model, cell.threshold), cell.past, stderr=True)
            risk, median, _ = fit.model.replay(fit.state, cell.future, cell.levels)
            cases = score_cases(cell.future, risk, median, cell.levels, exact=False)
        except StreamPotError as error:
            records["notes"].append({"model": model, "kind": "skipped", "note": str(error)})
            continue
        records["backtests"] += [{"model": model, **case} for case in cases]
        records["notes"] += [{"model": model, "kind": "warning", "note": text} for text in fit.warnings]
        records["parameters"] += [
            _parameter(model, name, value, fit.stderr.get(name), fit.notes.get(name, ""))
            for name, value in fit.params.items()
        ]
        if model == "paper" and cell.threshold:
            try:
                _add_selection(records, cell.past, cell.future, cell.threshold)
            except StreamPotError as error:
                records["notes"].append({"model": "variants", "kind": "skipped", "note": str(error)})
    return records


def _add_selection(records: Records, past: Array, future: Array, threshold: float) -> None:
    selection = select(past, threshold)
    for name, ratio in asymmetry(selection.estimates["paper"]).items():
        note = "" if ratio.stderr else "one of the two parameters has no standard error"
        records["parameters"].append(_parameter("paper", f"{name}_ratio", ratio.ratio, ratio.stderr, note))
    for variant in selection.variants:
        records["variants"].append({key: value for key, value in variant.items() if key not in ("params", "stderr")})
    for sample, later in (("fit", None), ("test", future)):
        records["ratio_tests"] += [{"sample": sample, **asdict(test)} for test in selection.tests(later)]


def _parameter(model: str, name: str, value: float | None, stderr: float | None, note: str) -> dict[str, Any]:
    return {"model": model, "parameter": name, "value": value, "stderr": stderr, "note": note}
