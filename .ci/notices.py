#!/usr/bin/env python3
"""Write THIRD-PARTY-NOTICES: the licences of the crates that the Python package is linked with.

Usage: .ci/notices.py [--check]. With --check it writes nothing, and fails if the file is stale.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
NOTICES = ROOT / "THIRD-PARTY-NOTICES"
INTRODUCTION = """The compiled part of mlwg contains Rust's standard library (MIT or Apache-2.0) and
the crates below. Where a crate offers a choice of licences with MIT among them, its
MIT text is given. .ci/notices.py writes this file."""
LICENCE_FILE = re.compile(r"licen[sc]e|copying|copyright|notice|unlicense", re.IGNORECASE)


def cargo(line: str) -> str:
    return subprocess.check_output(["cargo", *line.split(), "--locked"], cwd=ROOT, text=True)


def linked_crates() -> list[dict[str, Any]]:
    tree = cargo("tree -p mlwg-python --target all --edges normal,no-proc-macro --prefix none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    crates = json.loads(cargo("metadata --format-version 1"))["packages"]
    crates = [each for each in crates if (each["name"], f"v{each['version']}") in linked]
    return sorted((each for each in crates if each["source"]), key=lambda each: each["id"])


def texts(crate: dict[str, Any]) -> list[str]:
    """Its licence and its notices. One that ships no such file gets a line that names them."""
    folder, licence = Path(crate["manifest_path"]).parent, crate["license"] or ""
    files = sorted(path for path in folder.iterdir() if LICENCE_FILE.match(path.name))
    files = [path for path in files if path.is_file()]
    if " AND " not in licence and any("MIT" in path.name.upper() for path in files):
        files = [path for path in files if re.search("MIT|NOTICE|THIRD", path.name.upper())]
    found = [path.read_text(encoding="utf-8", errors="replace").strip() for path in files]
    authors = ", ".join(crate["authors"]) or f"the authors of {crate['name']}"
    return found or [f"By {authors}, under the standard text of {licence}."]


def notices() -> str:
    users: dict[str, list[str]] = {}
    for crate in linked_crates():
        for text in texts(crate):
            name = f"{crate['name']} {crate['version']} ({crate['license']})"
            users.setdefault(text, []).append(name)
    parts = ["\n".join([*names, "", text]) for text, names in users.items()]
    return f"\n\n{'=' * 80}\n".join([INTRODUCTION, *parts]) + "\n"


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        NOTICES.write_text(notices(), encoding="utf-8")
    elif NOTICES.read_text(encoding="utf-8") != notices():
        sys.exit(f"{NOTICES.name} is stale: run .ci/notices.py")
