"""Help as plain text, under the headings of `rich_help_panel`. Rich's own takes a tenth of a second to import."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup


def _write(formatter: Any, entries: Iterable[tuple[Any, str, tuple[str, str] | None]]) -> None:
    """Each entry is a command or a parameter, its heading if it names none, and its line."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for owner, heading, line in entries:
        if line:
            sections.setdefault(getattr(owner, "rich_help_panel", None) or heading, []).append(line)
    for heading, lines in sections.items():
        with formatter.section(heading):
            formatter.write_dl(lines)


class Program(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        summaries = {name: (command.help or "").partition("\n\n")[0] for name, command in self.commands.items()}
        _write(formatter, ((self.commands[name], "Commands", (name, text)) for name, text in summaries.items()))


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        params = self.get_params(ctx)
        _write(formatter, ((one, f"{one.param_type_name.title()}s", one.get_help_record(ctx)) for one in params))
