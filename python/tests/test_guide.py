"""The guide's four paths, as they are printed."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mlwg

ROOT = Path(__file__).parents[2]


def section(title):
    return (ROOT / "docs/guide.md").read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]


@pytest.fixture
def clone(tmp_path):
    for name in ("docs", "experiments"):
        (tmp_path / name).symlink_to(ROOT / name)
    return tmp_path


@pytest.mark.parametrize(
    ("title", "table", "value"),
    [
        ("A photographer", None, None),
        ("An astronomer", "sources", "flux"),
        ("A microscopist", "regions", "sum"),
    ],
)
def test_the_commands_end_well_and_their_figures_hold_the_truth(
    clone, command, title, table, value
):
    text = section(title)
    for line in re.findall(r"^    mlwg (.*)", text, re.M):
        done = command(line)
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    folder = clone / line.split()[-1]
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["converged"] and summary["fits"] and not summary["doubtful"]
    if table:
        found = getattr(mlwg.load(folder), table)
        rows = re.findall(r"([\d,]+) \| [\d,]+ to [\d,]+ \| ([\d,]+) \|", text)
        printed, truth = np.array(
            [[float(cell.replace(",", "")) for cell in row] for row in rows]
        ).T
        mean, std, ess = (found[name][: len(rows)] for name in (value, f"{value}_std", "ess_bulk"))
        assert np.all(np.abs(mean - truth) < 4 * std)
        # The printed figures are rounded to ten, and another processor may give other draws.
        assert np.all(np.abs(mean - printed) < 5 + 5 * std * np.sqrt(2 / ess))


def test_the_researchers_code_runs(clone):
    code = "\n".join(re.findall(r"```python\n(.*?)```", section("A researcher"), re.S))
    done = subprocess.run([sys.executable, "-c", code], cwd=clone, capture_output=True, text=True)
    assert done.stdout.startswith("Converged") and "area in pixels" in done.stdout, done.stderr
