import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from overstory.cli import app
from tests.extras import require

require("torch")


def run(table, options, folder):
    table.to_csv(folder / "table.csv", index=False)
    arguments = ["map", str(folder / "table.csv"), "--method", "centroid-encoder", "--json"]
    arguments += ["--out", str(folder / "map.svg"), *options.split()]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_the_summary_and_the_picture_show_held_out_rows(people, tmp_path):
    found = json.loads(run(people, "--target outcome --centers 2", tmp_path).stdout)
    assert (found["rows"], found["held_out_rows"], found["warnings"]) == (240, 48, [])
    assert found["held_out_score"] > 0.85
    picture = Path(found["written"][0]).read_text()
    assert "192 training rows" in picture
    assert "48 held-out rows" in picture


@pytest.mark.slow
@pytest.mark.parametrize("numeric", [False, True])
def test_random_labels_get_a_warning(rng, tmp_path, numeric):
    table = pd.DataFrame(rng.normal(size=(200, 30))).add_prefix("x")
    table["y"] = rng.normal(size=200) if numeric else rng.choice(list("abc"), 200)
    found = json.loads(run(table, "--target y", tmp_path).stdout)
    # On a noisy number the network stops early, so it learns less of it by heart.
    assert found["training_score"] > (0.5 if numeric else 0.8)
    assert found["held_out_score"] < found["chance_score"] + 0.15
    assert "learnt rows by heart" in found["warnings"][-1]


def test_too_few_rows_to_hold_out(tmp_path):
    result = run(pd.DataFrame({"x": np.arange(4) / 3, "y": list("abab")}), "--target y", tmp_path)
    assert result.exit_code == 2
    assert "too few labelled rows" in result.stderr
