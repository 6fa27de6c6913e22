"""For every kind of column and name, a rule's text, query and `matches` choose the same rows.

The text is read by the page's search, under Node. The page's own rule for the same selection, and
that rule's query, are held to the same.
"""

import json
import shutil
import subprocess
from datetime import time, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.sample import sample_for
from overstory.explanation.rules.search import find_rule
from overstory.explorer.payload.columns import within_budget
from overstory.tables.frames import Columns
from overstory.tables.schema import fit_schema

pytestmark = [
    pytest.mark.skipif(not shutil.which("node"), reason="Node is not installed."),
    pytest.mark.filterwarnings("ignore:Engine has switched:RuntimeWarning"),
]

N_ROWS = 240
STEPS = np.arange(60)
TOWNS = ["Ayr", "Cork", "it's", 'a "`b"', "é and y", "", "None", "a\nb", "-1", "Ayr, Cork"]


def times(start, step, zone=None):
    return pd.Series(pd.date_range(start, periods=len(STEPS), freq=step, tz=zone))


def spans(step, start=0):
    return pd.Series(pd.to_timedelta(start + step * STEPS, "ms"))


def binned(n_bins, **options):
    return pd.Series(pd.cut(STEPS, range(-1, 60, 60 // n_bins), **options))


def repeated(levels, dtype=None):
    return pd.Series([levels[step * len(levels) // len(STEPS)] for step in STEPS], dtype=dtype)


DAYS = times("2021-01-13", "11D")
MOMENTS = times("2021-03-27 20:24", "47min")
# The clocks go back in the middle of these.
AUTUMN = times("2023-10-28 20:00", "13min", "Europe/Paris")
CLOCKS = pd.Series([time(*divmod(23 * int(step), 60)) for step in STEPS])
#: Sixty values of each kind, in order.
KINDS = {
    "floats": pd.Series(STEPS / 7 - 3),
    "float32": pd.Series(STEPS / 10, dtype="float32"),
    "float16": pd.Series(STEPS / 10, dtype="float16"),
    "tiny": pd.Series(STEPS * 1e-9),
    "large": pd.Series(1_700_000_000_001 + 3 * STEPS),
    "nullable": pd.Series(STEPS, dtype="Int64"),
    "arrow floats": pd.Series(STEPS / 4, dtype="float64[pyarrow]"),
    "sparse": pd.Series(STEPS / 4, dtype=pd.SparseDtype(float, 0)),
    "number objects": pd.Series(STEPS.tolist(), dtype=object),
    "decimals": pd.Series([Decimal(int(step)) / 10 for step in STEPS]),
    "few numbers": repeated([1, 2, 5, 10]),
    "booleans": repeated([False, True]),
    "nullable booleans": repeated([False, True], "boolean"),
    "strings": repeated(TOWNS),
    "arrow strings": repeated(TOWNS, "string[pyarrow]"),
    "categories": repeated(TOWNS, "category"),
    "postcodes": repeated(["02134", "02139", "2134", "10001", "60614", "94110"]),
    "numbered categories": repeated([-1, 2, 30, 400], "category"),
    "mixed": repeated([1, "two", 3.5, "1a"]),
    "bytes": repeated([b"a", b"b", b"c", b"d"]),
    "dated categories": repeated(DAYS[:4].tolist(), "category"),
    "few bins": binned(4),
    "many bins": binned(20),
    "float bins": pd.Series(pd.qcut(STEPS / 7, 10)),
    "named bins": binned(10, labels=[*TOWNS[:7], "z", "y", "x"]),
    "falling ranks": binned(10, labels=range(10, 0, -1)),
    "intervals": binned(4).astype("interval"),
    "days": DAYS,
    "moments": MOMENTS,
    "milliseconds": times("2021-03-27 20:24", "333ms"),
    "date objects": DAYS.dt.date,
    "arrow dates": DAYS.dt.date.astype(pd.ArrowDtype(pa.date32())),
    "zone": times("2024-05-01", "47min", "Asia/Tokyo"),
    "clock change": AUTUMN,
    "zoned objects": AUTUMN.astype(object),
    "arrow zone": AUTUMN.astype(pd.ArrowDtype(pa.timestamp("us", "Europe/Paris"))),
    "offset": AUTUMN.dt.tz_convert(timezone(-timedelta(hours=3, minutes=30))),
    "utc": AUTUMN.dt.tz_convert("UTC"),
    "iso days": DAYS.dt.strftime("%Y-%m-%d"),
    "iso moments": MOMENTS.dt.strftime("%Y-%m-%dT%H:%M"),
    "one written offset": AUTUMN.dt.tz_convert("Asia/Tokyo").astype(str),
    "two written offsets": AUTUMN.astype(str),
    "day first": DAYS.dt.strftime("%d/%m/%Y"),
    "dotted times": MOMENTS.dt.strftime("%d-%m-%Y %H.%M"),
    "two formats": times("2021-03-27", "6h")
    .dt.strftime("%d/%m/%Y %H:%M")
    .str.replace(" 00:00", ""),
    "written months": times("2019-01-01", "MS").dt.strftime("%b-%y"),
    "written quarters": times("2009-01-01", "QS").dt.to_period("Q").astype(str),
    "months": times("2019-01-01", "MS").dt.to_period("M"),
    "month objects": times("2019-01-01", "MS").dt.to_period("M").astype(object),
    "weeks": times("2019-01-01", "7D").dt.to_period("W"),
    "durations": spans(97_000, 7_000_000),
    "short durations": spans(35),
    "long durations": spans(200_000_000, -3_000_000_000),
    "duration objects": spans(97_000).astype(object),
    "arrow durations": spans(97_000).astype(pd.ArrowDtype(pa.duration("ms"))),
    "written durations": spans(20_000_000, -300_000_000).astype(str),
    "clocks": CLOCKS,
    "arrow clocks": CLOCKS.astype(pd.ArrowDtype(pa.time64("us"))),
    "written clocks": CLOCKS.astype(str),
    "twelve hours": CLOCKS.map(lambda clock: clock.strftime("%I:%M %p")),
    "clocks with no day": pd.to_datetime(CLOCKS.astype(str), format="%H:%M:%S"),
}
NAMES = [
    *(
        "plain",
        "two words",
        " padded ",
        "it's",
        'a "b"',
        "a`b",
        "weight\n(kg)",
        "tab\tbed",
        "order #",
    ),
    *("area (m²)", "£", "größe", "年齢", "a\\b", "class", "a and b", "x > 1", "@x", "inf", "list"),
    *("row", "index", "2024", "a contains b", "is missing", 2024, 0.5, ("sales", "max"), ("a", 7)),
    pd.Timestamp("2024-01-31"),
]


def case_of(kind, name, seed):
    """Return a table with missing values in every other case, and selections of its rows."""
    rng = np.random.default_rng(seed)
    steps = rng.permutation(N_ROWS) % len(STEPS)
    values = KINDS[kind].iloc[steps].reset_index(drop=True)
    missing = (rng.random(N_ROWS) < 0.15) & bool(seed % 2)
    if missing.any():
        values = (values.astype(object) if values.dtype == bool else values).mask(missing)
    table = pd.concat([pd.Series(rng.normal(size=N_ROWS)), values], axis=1)
    other = ("other", "") if isinstance(name, tuple) else "other"
    table.columns = pd.Index([other, name])
    low, high = rng.integers(10, 25), rng.integers(35, 50)
    selections = [
        (steps >= 30) & ~missing,
        (steps < low) | missing,
        (steps > low) & (steps < high) & ~missing,
        (steps > high) & (table.iloc[:, 0] > -0.5).to_numpy(),
        missing | (steps < 5),
    ]
    return table, selections


def rules_of(table, selections):
    schema = fit_schema(table)[0]
    assert not schema.left_out
    samples = map(sample_for, selections)
    return [
        find_rule(Binned(schema, table.iloc[rows], (), weights), selected[rows])
        for selected, (rows, weights) in zip(selections, samples, strict=True)
    ]


def page_columns(table):
    columns = Columns(table)
    held = within_budget(columns, columns.names, np.arange(len(table)), (), ()).values()
    return [
        column
        | {
            "array": column["values"].dtype.name,
            "values": [None if value != value else value for value in column["values"].tolist()],
        }
        for column in held
    ]


@pytest.fixture(scope="module")
def page():
    """Yield a function that asks the page's code about a table. One process answers them all."""
    script = Path(__file__).parents[1] / "javascript" / "rule_agreement.js"
    pipe = subprocess.PIPE
    with subprocess.Popen(["node", script], stdin=pipe, stdout=pipe, encoding="utf-8") as node:

        def ask(table, asked):
            question = {"columns": page_columns(table), "asked": asked}
            print(json.dumps(question, default=np.ndarray.tolist), file=node.stdin, flush=True)
            return json.loads(node.stdout.readline())

        yield ask


def assert_agreement(page, df, selections):
    """The frame is called `df`, where a query looks for a column that pandas cannot name."""
    rules = rules_of(df, selections)
    assert rules[0].f1 > 0.9, rules[0].text
    asked = [
        {"text": rule.text, "selected": selected.tolist()}
        for rule, selected in zip(rules, selections, strict=True)
    ]
    for rule, answer in zip(rules, page(df, asked), strict=True):
        own = answer["own"]
        assert own["text"] == rule.text
        if rule.terms:
            matched = np.flatnonzero(rule.matches(df)).tolist()
            assert answer["rows"] == matched, rule.text
            assert own["matched"] == len(matched), rule.text
            for query in {rule.query, own["query"]}:
                assert df.query(query).index.tolist() == matched, query


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3))])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_column_chooses_the_same_rows_in_every_way(page, kind, seed):
    at = list(KINDS).index(kind)
    name = NAMES[(at + 7 * seed) % len(NAMES)] if seed else "value"
    assert_agreement(page, *case_of(kind, name, 4 * at + seed))


@pytest.mark.parametrize("kind", ["floats", pytest.param("strings", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", NAMES, ids=repr)
def test_every_kind_of_name_chooses_the_same_rows_in_every_way(page, name, kind):
    assert_agreement(page, *case_of(kind, name, 1))
