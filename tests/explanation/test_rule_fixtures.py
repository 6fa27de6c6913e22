"""Hold Python's rule search to the fixtures that the page's search is held to.

After a change to the search, run this file as a script to write the fixtures anew.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.sample import sample_for
from overstory.explanation.rules.search import find_rule
from overstory.explorer.payload.columns import describe
from overstory.tables.schema import fit_schema
from overstory.tables.texts.choice import TextChoice

PATH = Path(__file__).parents[1] / "javascript" / "rule_fixtures.json"
FIXTURES = json.loads(PATH.read_text("utf-8"))

# Each selection is a query, and the share of rows that are then moved to the other side.
SELECTIONS = {
    "mixed": [
        ("age > 52", 0),
        ("age > 30 and age < 55", 0.03),
        ("income > 9000", 0),
        ("income < 900 and plan == 'free'", 0),
        ("plan != 'team'", 0),
        ("plan in ['gold', 'free'] and age < 45", 0.05),
        ("plan == 'gold' and age > 30 and member and rooms > 1", 0),
        ("height.isna()", 0),
        ("height.notna() and member", 0),
        ("height.isna() or height > 175", 0),
        ("town.isna() or town == 'Bath, Avon'", 0),
        ("town != 'Åre'", 0.02),
        ("shop in ['shop 2', 'shop 10', 'shop 7']", 0),
        ("joined > '2021-03-15'", 0),
        ("seen < '2024-05-01 17:20' and ~member", 0),
        ("flag == 1", 0.1),
        ("flag != 0", 0),
        ("half < 0.5 and rooms < 3", 0),
        ("grade == 3", 0),
        ("`dose (g)` > 0.00003", 0),
        ("debt < -4e12", 0),
        ("single > 0.25", 0),
        ("age > 22", 0.15),
        ("age > 77", 0),
        ("age > 0", 0.5),
        ("age > 0", 0.01),
    ],
    "wide": [("x55 > 0", 0), ("c88 == 'a' and x3 < 3", 0), ("x20 + x50 > 0", 0.05)],
    "long": [("age > 25", 0.02), ("income > 9000 and member", 0.001)],
    "texts": [
        ("review.str.contains('Refund', na=False)", 0),
        ("~review.str.contains('Refund', na=False)", 0.03),
        ("review.str.contains('Refund|broken', na=False)", 0.02),
        ("review.str.contains('Refund|broken|ΟΔΟΣ', na=False)", 0),
        ("review.str.contains('late', na=False) and ~review.str.contains('Café', na=False)", 0),
        ("review.str.contains('broken', na=False) and age > 40", 0),
        ("review.str.contains('<span>', na=False)", 0),
        ("review.str.contains('Because|2024', na=False)", 0),
        ("`客户 (留言)`.str.contains('退款')", 0.03),
        ("`客户 (留言)`.str.contains('คืนเงิน') and review.str.contains('late', na=False)", 0),
        ("age > 50", 0),
        ("age > 0", 0.5),
        ("age > 0", 0.95),
    ],
}
#: The columns of free text.
PROSE = ("review", "客户 (留言)")
#: The long table is the mixed one so many times over, which is more than a sample takes.
REPEATS = 30


def generated_tables(rng):
    n = 240

    def with_missing(values):
        return pd.Series(values).mask(rng.random(n) < 0.15)

    mixed = {
        "age": rng.integers(18, 80, n),
        "income": rng.lognormal(7.5, 1, n).round(2),
        "height": with_missing(rng.normal(170, 9, n).round(1)),
        "plan": rng.choice(["free", "gold", "team", "trial"], n),
        "town": with_missing(rng.choice(["Åre", "Bath, Avon", "cork", "None or other"], n)),
        "shop": [f"shop {number}" for number in rng.integers(14, size=n)],
        "member": rng.random(n) < 0.5,
        "flag": with_missing(rng.integers(2, size=n)),
        "half": rng.choice([0.25, 0.75], n),
        "rooms": rng.integers(1, 5, n),
        "grade": pd.Categorical(rng.integers(1, 5, n)),
        "joined": pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(1500, size=n), "D"),
        "seen": pd.Timestamp("2024-05-01") + pd.to_timedelta(rng.integers(99_000, size=n), "s"),
        "dose (g)": rng.integers(99, size=n) / 1e6,
        "debt": rng.integers(-99, 9, n) * 1e11,
        "single": (rng.integers(9, size=n) / 10).astype(np.float32),
    }
    wide = {f"x{at}": rng.integers(-9, 10, 60) for at in range(60)}
    wide |= {f"c{at}": rng.choice(list("abc"), 60) for at in range(90)}
    return {"mixed": pd.DataFrame(mixed), "wide": pd.DataFrame(wide)}


def generated_texts(rng):
    n = 300
    spaced = "Refund broken late plates Café ΟΔΟΣ Because 2024 <span> box tea shop price taste week"
    unspaced = ["退款", "快递", "很好", "价格", "ありがとう", "คืนเงิน", "อร่อย", "\uff0c"]
    reviews = pd.Series(map(" ".join, rng.choice(spaced.split(), (n, 5))))
    notes = list(map("".join, rng.choice(unspaced, (n, 4))))
    columns = {PROSE[0]: reviews.mask(rng.random(n) < 0.1), PROSE[1]: notes}
    return pd.DataFrame(columns | {"age": rng.integers(18, 80, n)})


def as_on_the_page(name, values):
    column = describe(name, values) | ({"prose": True} if name in PROSE else {})
    numbers = [None if np.isnan(value) else value for value in column["values"].tolist()]
    return column | {"values": numbers, "array": column["values"].dtype.name}


def as_series(column):
    values = pd.Series(column["values"], dtype=float)
    if column["kind"] == "date":
        return pd.to_datetime(values, unit="ms")
    if "levels" in column:
        levels = [json.loads(x.lower()) if column["literal"] else x for x in column["levels"]]
        values = values.map(dict(enumerate(levels)))
    return values.astype(column["dtype"])


def frame_of(columns, repeats):
    frame = pd.DataFrame({column["name"]: as_series(column) for column in columns})
    return pd.concat([frame] * repeats, ignore_index=True)


def rule_of(table, selected):
    rows, weights = sample_for(selected)
    schema = fit_schema(table, text=TextChoice(tuple(table.columns.intersection(PROSE))))[0]
    return find_rule(Binned(schema, table.iloc[rows], (), weights), selected[rows])


def answer_of(rule):
    return {key: getattr(rule, key) for key in ("text", "precision", "recall", "baseline", "fits")}


@pytest.mark.parametrize("case", FIXTURES["cases"], ids=lambda case: case["about"])
def test_a_selection_gets_the_fixtures_rule_and_figures(case):
    table = frame_of(FIXTURES["tables"][case["table"]], case["repeats"])
    selected = np.tile([digit == "1" for digit in case["selected"]], case["repeats"])
    rule = rule_of(table, selected)
    assert answer_of(rule) == case["rule"]
    assert rule.matches(table).sum() == case["matched"]
    if rule.terms:
        assert np.array_equal(rule.matches(table), table.eval(rule.query, engine="python"))


@pytest.mark.parametrize("name", FIXTURES["tables"])
def test_the_fixtures_columns_are_as_the_page_receives_them(name):
    columns = FIXTURES["tables"][name]
    for column, (title, values) in zip(columns, frame_of(columns, 1).items(), strict=True):
        assert as_on_the_page(title, values).items() <= column.items()


def write_fixtures():
    rng = np.random.default_rng(0)
    frames = generated_tables(rng) | {"texts": generated_texts(np.random.default_rng(1))}
    tables = {
        name: [
            as_on_the_page(title, values) | {"dtype": values.dtype.name.replace("str", "object")}
            for title, values in table.items()
        ]
        for name, table in frames.items()
    }
    cases = []
    for name, selections in SELECTIONS.items():
        source, repeats = ("mixed", REPEATS) if name == "long" else (name, 1)
        short, table = frame_of(tables[source], 1), frame_of(tables[source], repeats)
        for query, noise in selections:
            selected = short.eval(query, engine="python") ^ (rng.random(len(short)) < noise)
            rule = rule_of(table, np.tile(selected, repeats))
            cases.append(
                {
                    "about": f"{name}: {query}, with noise {noise}",
                    "rule": answer_of(rule),
                    "matched": int(rule.matches(table).sum()),
                    "table": source,
                    "repeats": repeats,
                    "selected": "".join(str(int(value)) for value in selected),
                }
            )

    def lines(items):
        return ",\n".join(json.dumps(item, separators=(",", ":")) for item in items)

    listed = ",\n".join(f'"{name}": [\n{lines(columns)}\n]' for name, columns in tables.items())
    PATH.write_text(f'{{"cases": [\n{lines(cases)}\n],\n"tables": {{\n{listed}\n}}}}\n', "utf-8")


if __name__ == "__main__":
    write_fixtures()
