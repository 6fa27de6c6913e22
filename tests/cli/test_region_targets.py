"""The regions in `--json` give survival, and each of several targets."""

import json

import pytest

from tests.patients import patients


@pytest.fixture
def regions(command, folder):
    patients(200).to_csv("patients.csv", index=False)

    def regions(options):
        run = command(f"map patients.csv {options} --regions 2 --json --out a.csv")
        return json.loads(run.stdout)["regions"]

    return regions


def test_a_region_has_survival_and_no_mean(regions):
    for region in regions("--time days --event died"):
        assert region["survival_low"] < region["survival"] < region["survival_high"]
        assert region["mean"] is None and {"median_survival", "horizon"} <= set(region)


def test_a_region_lists_each_target_that_is_not_hidden(regions):
    region = regions("--target died --target age --target height --hide height")[0]
    died, age = region["targets"]
    assert died["mix"] == region["mix"] and age["target"] == "age"
    assert age["overall_mean"] == pytest.approx(patients(200)["age"].mean())
