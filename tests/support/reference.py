"""The reference models and their right values."""

import json
from functools import cache
from pathlib import Path

import qinvert as qi

FOLDER = Path(__file__).parents[1] / "reference"
ROWS = json.loads((FOLDER / "polling.json").read_text())
TAILS = json.loads((FOLDER / "tails.json").read_text())


@cache
def reference_model(name):
    return qi.load_model(FOLDER / "models" / f"{name}.toml")
