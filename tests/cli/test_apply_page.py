"""What the page of `overstory apply` holds."""

import struct
from pathlib import Path

import numpy as np
import pytest

from tests.pages import content_of, decoded


@pytest.fixture(autouse=True)
def saved(folder, command, people):
    people.assign(outcome=people["outcome"].map({"yes": "Zyes", "no": "Zno"})).to_csv(
        "people.csv", index=False
    )
    command("map people.csv --target outcome --trees 100 --save m --out map.html")


def page_of(command, table, options=""):
    table.to_csv("new.csv", index=False)
    said = command(f"apply m new.csv --out new.html {options}")
    assert said.exit_code == 0, said.stderr
    return content_of(Path("new.html").read_text())


def similar_rows(name):
    html = Path(name).read_text()
    payload, rows = decoded(html), content_of(html)["similar"]["rows"]
    start = 8 + struct.unpack("<Q", payload[:8])[0] + rows["at"]
    return np.frombuffer(payload, rows["$array"], rows["length"], start).reshape(-1, 8)


def test_its_lists_of_like_rows_are_like_those_of_the_map(command, people):
    page = page_of(command, people.drop(columns="outcome"))
    pairs = zip(similar_rows("map.html"), similar_rows("new.html"), strict=True)
    # The lists cannot be the same, since the map asks only the trees that never saw a row.
    assert np.mean([len(set(mapped) & set(placed)) for mapped, placed in pairs]) > 5
    assert page["ranking"] == content_of(Path("map.html").read_text())["ranking"]
    assert page_of(command, people[:1])["similar"] is None


def test_it_counts_the_new_rows_missing_values(command, people):
    new = people.dropna()[:50].drop(columns="outcome").reset_index(drop=True)
    assert "missing" not in " ".join(page_of(command, new)["notes"])
    new.loc[:2, "age"] = np.nan
    new.loc[5, ["town", "name"]] = None
    notes = [note for note in page_of(command, new)["notes"] if "missing" in note]
    assert notes == [
        "The 50 new rows have 4 missing values, with every row kept, in: 'town', 'age'."
    ]


def test_it_hides_a_target_that_the_new_rows_lack(command, people):
    new = people.drop(columns=["outcome", "name"])
    assert "Zyes" in str(page_of(command, new))
    page = page_of(command, new, "--hide OUTCOME --hide name")
    assert "Zyes" not in str(page) and "Zno" not in str(page)
    assert {column.get("derived") for column in page["columns"]} == {None, "Region", "Novelty"}
    assert page["reasons"]["contributions"] is None
    assert not any(feature["curves"] for feature in page["forest"]["features"])
    refused = command("apply m new.csv --out new.html --hide outcom")
    assert refused.exit_code and "Did you mean 'outcome'?" in refused.stderr


def test_its_verdict_says_whether_the_new_rows_suit_the_map(command, people):
    new = people.drop(columns="outcome")
    assert page_of(command, new)["trust"]["level"] == "good"
    trust = page_of(command, new.assign(height=1.7, age=new["age"] * 12))["trust"]
    assert trust["level"] == "poor" and "unlike the training rows" in trust["headline"]
