import numpy as np
import pandas as pd
import pytest

import overstory as ov

pytestmark = pytest.mark.filterwarnings("ignore:Left out", "ignore:The behavior of .isin")

#: Runs queries in the real box, and returns what the page then says.
ASK = """queries => queries.map(query => {
    const box = document.querySelector("input[type=search]");
    box.value = query;
    box.dispatchEvent(new KeyboardEvent("keydown", {key: "Enter"}));
    const count = document.querySelector("#selection:not([hidden]) h2")?.textContent;
    return count ?? document.querySelector("#search [role=status]").textContent;
})"""


@pytest.fixture
def table(people, rng):
    table = people.drop(columns=["row", "planet"]).rename(columns={"height": "height in cm"})
    table["income"] = pd.Series(rng.lognormal(8.5, 0.6, 240).round()).mask(people.index % 7 == 0)
    table["land"] = rng.choice(["Trinidad and Tobago", "not known", "O'Brien (north)", None], 240)
    table["rooms"], table["member"] = rng.integers(1, 5, 240), rng.random(240) < 0.4
    table["spent"] = table["income"].fillna(0) * rng.choice([0.5, 1, 2], 240)
    return table


@pytest.fixture
def explorer(visit, table):
    return visit(ov.explore(ov.MDS().fit(table[["town", "age"]]), table))


def random_test(table, rng):
    """Return one test in the page's words, and in those of pandas."""
    name = rng.choice(
        ["age", "height in cm", "income", "rooms", "joined", "town", "land", "member"]
    )
    in_page = rng.choice([name, name.upper(), f"`{name}`"])
    in_pandas = f"`{name}`"
    values = table[name].dropna().sample(2, random_state=rng).tolist()
    sign = rng.choice(["=", "!="])
    kind = rng.random()
    if kind < 0.08:
        return f"{in_page} is missing", f"{in_pandas}.isna()"
    if kind < 0.15:
        return f"{in_page} is not missing", f"{in_pandas}.notna()"
    if kind < 0.35 and name != "joined":
        word = rng.choice(["in", "not in"])
        return f"{in_page} {word} ({', '.join(map(str, values))})", f"{in_pandas} {word} {values}"
    if name not in ("town", "land", "member"):
        sign = rng.choice(["=", "!=", "<", "<=", ">", ">="])
    value = str(values[0].date()) if name == "joined" else values[0]
    typed = f"{value:,}" if name == "income" else value
    if name == "income" and kind > 0.7:
        return f"{in_page} {sign} spent", f"{in_pandas} {'==' if sign == '=' else sign} spent"
    return f"{in_page} {sign} {typed}", f"{in_pandas} {'==' if sign == '=' else sign} {value!r}"


def random_query(table, rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return random_test(table, rng)
    parts = [random_query(table, rng, depth - 1) for _ in range(2)]
    form = rng.choice(["{} and {}", "{} or {}", "({} or {})", "not ({} and {})", "not ({}) or {}"])
    return tuple(form.format(*operands) for operands in zip(*parts, strict=True))


def count_in(answer):
    """Return the number of rows in the page's answer, or the answer itself if it has none."""
    if "(0 rows)" in answer:
        return 0
    return int(answer.split()[0]) if answer[:1].isdigit() else answer


def counts(answers):
    return [count_in(answer) for answer in answers]


def test_random_queries_count_as_pandas_does(explorer, table, rng):
    queries = [random_query(table, rng, depth % 4) for depth in range(250)]
    counted = counts(explorer.page.evaluate(ASK, [in_page for in_page, _ in queries]))
    wanted = [len(table.query(in_pandas, engine="python")) for _, in_pandas in queries]
    assert [
        (query, a, b) for query, a, b in zip(queries, counted, wanted, strict=True) if a != b
    ] == []
    assert counts(explorer.page.evaluate(ASK, [in_pandas for _, in_pandas in queries])) == wanted
    assert len(set(wanted)) > 80


def test_other_ways_to_say_it(explorer, table):
    meanings = {
        "income != income": "income.isna()",
        "income = NaN": "income.isna()",
        "30 < age <= 40": "30 < age <= 40",
        "age between 30 and 40 & member": "30 <= age <= 40 and member",
        "cork or bath": "town in ['Cork', 'Bath']",
        "not known": "land == 'not known'",
        'name contains 23 and "cork"': "name.str.contains('23') and town == 'Cork'",
        "row <= 5": "index < 5",
        "town = Paris": "age < 0",
    }
    wanted = [len(table.query(meaning, engine="python")) for meaning in meanings.values()]
    assert counts(explorer.page.evaluate(ASK, list(meanings))) == wanted


def test_what_is_not_understood_gets_no_count(explorer):
    queries = [
        *(
            "agee > 5",
            "> 5,000",
            "age > 5,5",
            "age > 30 and < 50",
            "rooms = 1 or 2",
            "age > 30 and",
        ),
        *(
            "(age > 30",
            "age > 30)",
            "age >",
            "age > old",
            "joined > 03/04/2021",
            "joined > 2021-02-30",
        ),
        *("age > 30 rooms = 2", "town = Ayr age > 3", "age + rooms > 40", "town > 5", "age = town"),
        *(
            "income in (5,000, 6,000)",
            "nothing is missing",
            "age about 30",
            "age => 3",
            "rooms = two",
        ),
    ]
    answers = explorer.page.evaluate(ASK, queries)
    assert [
        query
        for query, words in zip(queries, answers, strict=True)
        if "Not understood" not in words
    ] == []
    assert "Did you mean “age”" in answers[0]


def test_names_are_completed(explorer, table):
    explorer.page.get_by_label("Search").press_sequentially("age > 50 and hei")
    assert explorer.find("[role=option]").all_inner_texts() == ["height in cm"]
    explorer.page.keyboard.press("Tab")
    explorer.page.keyboard.type("< 170\n")
    assert len(explorer.selected()) == np.sum((table["age"] > 50) & (table["height in cm"] < 170))
