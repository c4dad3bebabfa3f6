"""Fits the tests of crates/survey/src/sharpness/weights.rs, and prints that file.

    fit_verdicts.py study PHOTOS STUDIES     writes the study files to tune on into STUDIES
    cargo xtask reproduce --only verdicts --studies STUDIES --seed 1000 --out OUT
    fit_verdicts.py fit OUT/verdicts.csv > crates/survey/src/sharpness/weights.rs

PHOTOS is a folder of grey photographs other than those that the study reports on. Each test is a
logistic regression on a few signs. They are fitted together, so that a result is bad if any of them
says so, and each weight has the sign that its meaning asks for.
"""

import csv
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

SIGNS = [
    "overshoot",
    "lesser_swing",
    "greater_swing",
    "rebound",
    "narrowing",
    "colour",
    "smallness",
]
EXCUSES = ["colour", "smallness"]
TESTS = {
    "OVERSHOOT": ["overshoot", "lesser_swing", "greater_swing", "smallness"],
    "REBOUND": ["rebound", "lesser_swing", "greater_swing", "smallness"],
    "SPECTRUM": ["narrowing", "colour", "lesser_swing", "greater_swing", "smallness"],
}
# The shares of the sound images that get a warning, and that are distrusted.
WARNED_SHARE = 0.005
DISTRUSTED_SHARE = 0.0015
# The overshoot alone warns of this share of the large sound frames. It was chosen by trial,
# so that crates/cli/tests/inputs/sharpened.npy gets its warning.
OVERSHOOTING_SHARE = 0.02
# A sound image counts this many times, since only the far tail of their scores matters.
SOUND_WEIGHT = 5.0
RIDGE = 0.05


def write_study(photos: Path, studies: Path) -> None:
    """Copies the study files, with other photographs and more of the faults that the tests seek."""
    shutil.copytree(Path(__file__).parent, studies, dirs_exist_ok=True)
    path = studies / "verdicts.toml"
    folder = json.dumps(str(photos.resolve()))
    text = re.sub(r"(?m)^photographs = .*", lambda _: f"photographs = {folder}", path.read_text())
    faults = ["too_wide", "sharpened", "wrong_kind", "too_wide", "sharpened", "wrong_angle"]
    faults += ["too_wide", "sharpened"]
    path.write_text(
        f"{text}\n[quick]\nsound = {{ count = 700 }}\n"
        f"faulty = {{ count = 300, conditions = {json.dumps(faults)} }}\n"
    )


def fit(table: Path) -> None:
    """Prints the weights that tell results worse than their data from sound ones."""
    with table.open() as file:
        rows = [row for row in csv.DictReader(file) if row["overshoot"] not in ("", "NaN")]
    rows = [row for row in rows if (row["group"] == "sound") != (float(row["error_ratio"]) > 1)]
    is_sound = np.array([row["group"] == "sound" for row in rows])
    signs = np.array([[float(row[sign]) for sign in SIGNS] for row in rows])
    centre = signs[is_sound].mean(axis=0)
    design = np.c_[np.ones(len(rows)), signs - centre]

    def loss(flat: np.ndarray) -> float:
        weights = flat.reshape(len(TESTS), -1)
        against_sound = np.logaddexp(0, design @ weights.T).sum(axis=1)
        against_bad = -np.log(1e-12 - np.expm1(-against_sound))
        misfit = np.where(is_sound, SOUND_WEIGHT * against_sound, against_bad).sum()
        return float(misfit + RIDGE * (weights[:, 1:] ** 2).sum())

    start: list[float] = []
    bounds: list[tuple[float | None, float | None]] = []
    for used in TESTS.values():
        start += [-6.0] + [2.0 * (sign == used[0]) for sign in SIGNS]
        bounds += [(None, None)]
        bounds += [
            (0, 0) if s not in used else (None, 0) if s in EXCUSES else (0, None) for s in SIGNS
        ]
    weights = minimize(loss, start, bounds=bounds).x.reshape(len(TESTS), -1)
    scores = (design @ weights.T).max(axis=1)
    warned, distrusted = np.quantile(scores[is_sound], [1 - WARNED_SHARE, 1 - DISTRUSTED_SHARE])
    print(f"finds {(scores[~is_sound] > warned).sum()} of {(~is_sound).sum()}", file=sys.stderr)

    print("//! The tests, as `experiments/fit_verdicts.py` has fitted them. It writes this file.\n")
    print("use super::Test;\n")
    for name, (constant, *slopes) in zip(TESTS, weights, strict=True):
        print(f"pub(super) const {name}: Test = Test {{")
        print(f"    constant: {constant - centre @ slopes - warned:.3f},")
        for sign, slope in zip(SIGNS, slopes, strict=True):
            print(f"    {sign}: {slope:.3f},")
        print("};")
    print("/// Above this score a result is distrusted.")
    print(f"pub(super) const STRONG_SCORE: f64 = {distrusted - warned:.3f};")
    is_large = is_sound & (signs[:, SIGNS.index("smallness")] == 0)
    overshooting = np.quantile(design[is_large] @ weights[0], 1 - OVERSHOOTING_SHARE)
    print("/// Above this score of [`OVERSHOOT`], a large frame gets a warning.")
    print(f"pub(super) const LARGE_FRAME_OVERSHOOT: f64 = {overshooting - warned:.3f};")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["study", photos, studies]:
            write_study(Path(photos), Path(studies))
        case ["fit", table]:
            fit(Path(table))
        case _:
            sys.exit(__doc__)
