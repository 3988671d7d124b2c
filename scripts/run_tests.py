"""Set everything up, then run ruff, mypy, import-linter and the tests. With arguments, run only pytest, with those."""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from scripts.environment import ROOT, prepare, run

CHECKS = (("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",))

if __name__ == "__main__":
    prepare("[dev]")
    os.chdir(ROOT)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start the program hundreds of times
    failed = [" ".join(check) for check in ([] if sys.argv[1:] else CHECKS) if run(*check)]
    if run("pytest", "--quiet", "--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal", *sys.argv[1:]):
        failed.append("pytest")
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
