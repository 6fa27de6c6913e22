"""Hold Python's Kaplan-Meier curves to the fixtures that the page's are held to.

After a change to the estimate, run this file as a script to write the fixtures anew.
"""

import json
from pathlib import Path

import numpy as np

from overstory.tables.targets.curves import kaplan_meier

PATH = Path(__file__).parents[1] / "javascript" / "curve_fixtures.json"


def cases():
    rng = np.random.default_rng(0)
    times, events = rng.integers(0, 15, 40).tolist(), rng.integers(0, 2, 40).tolist()
    return {
        "ties": (times, events, None),
        "weights": (times, events, rng.integers(1, 9, 40).tolist()),
        "no events": ([3, 1, 2], [0, 0, 0], None),
        "all have the event": ([4, 1, 2, 3], [1, 1, 1, 1], None),
        "one row": ([5], [1], None),
    }


def fixture(times, events, weights):
    weighing = None if weights is None else np.array(weights, float)
    curve = kaplan_meier(np.array(times, float), np.array(events, bool), weighing)
    estimates = [curve.at(time) for time in range(17)]
    return {
        "times": times,
        "events": events,
        "weights": weights,
        "median": curve.median,
        "estimates": [each and np.round(each, 9).tolist() for each in estimates],
    }


def fixtures():
    return {name: fixture(*case) for name, case in cases().items()}


def test_the_fixtures_are_pythons_curves():
    assert json.loads(PATH.read_text("utf-8")) == fixtures()


if __name__ == "__main__":
    PATH.write_text(json.dumps(fixtures()) + "\n", "utf-8")
