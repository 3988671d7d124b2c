"""How much the connectors will read. Each limit is far above real use, and docs/files.md states it."""

from stream_pot_connectors.errors import ReadError

MIB = 2**20
FILE_BYTES = 2048 * MIB
# Workbooks, JSON, web pages and text that is not UTF-8 are held in memory whole.
IN_MEMORY_BYTES = 512 * MIB
DOWNLOAD_BYTES = 256 * MIB
ROWS = 25_000_000
CELLS = 50_000_000
FILES = 50_000


def check(count: int, limit: int, unit: str) -> None:
    """Refuse what is past a limit."""
    if count > limit:
        most = f"{limit / MIB:g} MiB" if unit == "bytes" else f"{limit:,} {unit}"
        raise ReadError(f"it is past the limit of {most}: split it, or keep only the symbols and years you need")
