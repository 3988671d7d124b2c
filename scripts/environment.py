"""A private environment in .venv, made with nothing but Python itself."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / ".venv"
PROGRAMS = FOLDER / ("Scripts" if os.name == "nt" else "bin")


def prepare(extras: str = "") -> None:
    """Install the checkout into .venv, unless it is there already and pyproject.toml has not changed."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"stream-pot needs Python 3.11 or newer, and this is {sys.version.split()[0]}")
    stamp, wanted = FOLDER / f"installed{extras}", f"{ROOT}\n{(ROOT / 'pyproject.toml').read_text('utf-8')}"
    if stamp.exists() and stamp.read_text("utf-8") == wanted:
        return
    print(f"Installing into {FOLDER}; this takes a minute or two, once.", file=sys.stderr, flush=True)
    venv.create(FOLDER, with_pip=True)
    if run("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f"{ROOT}{extras}"):
        sys.exit("the install failed: see pip's message above")
    stamp.write_text(wanted, "utf-8")


def run(program: str, *args: str) -> int:
    """Run a program of the environment, and give its exit code."""
    try:
        return subprocess.call([str(PROGRAMS / program), *args])
    except KeyboardInterrupt:
        sys.exit(130)
