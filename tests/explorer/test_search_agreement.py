"""Every kind of search selects the very rows that pandas does, on awkward random tables."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pytest

import overstory as ov

N_ROWS = 300
#: Runs queries in the real box. It returns the number of rows that the page says are selected,
#: what the box says, and the rows that the page's own search finds in its own data.
ASK = """async ([packed, queries]) => {
    const {unpack} = await import("overstory/core/payload.js");
    const {evaluate} = await import("overstory/search/query.js");
    const data = await unpack(packed);
    return queries.map(query => {
        const box = document.querySelector("input[type=search]");
        box.value = query;
        box.dispatchEvent(new KeyboardEvent("keydown", {key: "Enter"}));
        const message = document.querySelector("#search [role=status]").textContent;
        if (box.ariaInvalid === "true") return [null, message, null];
        const heading = document.querySelector("#selection:not([hidden]) h2")?.textContent;
        const {mask} = evaluate(data, query);
        return [parseInt(heading ?? 0), message, [...mask.keys()].filter(row => mask[row])];
    });
}"""
CATEGORIES = {
    "sex": ["male", "female"],
    "status": ["Not started", "Started", "not known", "Done", None],
    "veneer": ["None", "Stone", "Brick, common", None],
    "city": ["São Paulo", "Zürich", "Trinidad and Tobago", "L\u2019Aquila", "Kraków", None],
    "band": [">50K", "<=50K", "+", "a (b)", 'say "hi"', "R&D"],
}
NUMBERS = ["income", "1stFlr", "2ndFlr", "share", "rooms"]
ZONES = {"sent": "Asia/Tokyo", "seen": "America/New_York", "paid": "UTC"}
SIGNS = {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
WORDS = {"over": "gt", "is less than": "lt", "at least": "ge", "is at most": "le"}
SURNAMES = ["Braund", "O\u2019Brien", "Müller", "Males", "Stone", "Núñez"]
GIVEN_NAMES = ["Owen", "Ann", "Anna", "Joann", "Zoë"]


def random_table(rng):
    def with_missing(values):
        return pd.Series(values).mask(rng.random(N_ROWS) < 0.1)

    def times():
        # From January to August, so that New York's clocks go forward once.
        minutes = rng.integers(0, 220 * 48, N_ROWS) * 30
        return with_missing(pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min"))

    table = pd.DataFrame({name: rng.choice(levels, N_ROWS) for name, levels in CATEGORIES.items()})
    table["name"] = [
        f"{rng.choice(SURNAMES)}, {rng.choice(['Mr', 'Mrs'])}. {rng.choice(GIVEN_NAMES)} x{row}"
        for row in range(N_ROWS)
    ]
    table["income"] = with_missing(rng.lognormal(9, 2.5, N_ROWS).round(2))
    table["1stFlr"] = (rng.pareto(1, N_ROWS) * 100).astype(int)
    table["2ndFlr"] = with_missing(
        rng.exponential(200, N_ROWS).round() * rng.integers(0, 2, N_ROWS)
    )
    table["share"] = -rng.beta(0.3, 3, N_ROWS).round(3).astype("float32")
    table["rooms"] = rng.geometric(0.6, N_ROWS)
    table["sold"] = times().dt.normalize()
    for name, zone in ZONES.items():
        table[name] = times().dt.tz_localize("UTC").dt.tz_convert(zone)
    zones = rng.choice(["Asia/Tokyo", "America/Denver"], N_ROWS)
    pairs = zip(times().dt.tz_localize("UTC"), zones, strict=True)
    table["local"] = [
        None if pd.isna(at) else at.tz_convert(zone).isoformat() for at, zone in pairs
    ]
    table["wait"] = with_missing(pd.to_timedelta(rng.lognormal(8, 2, N_ROWS).round(), "s"))
    return table


def any_value(values, rng):
    return values.dropna().iloc[rng.integers(values.count())]


def plain(text):
    letters = unicodedata.normalize("NFD", text.lower().replace("\u2019", "'"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def of_numbers(table, rng):
    for name in NUMBERS:
        values = table[name]
        low, high = sorted(any_value(values, rng) for _ in range(2))
        for sign, method in (SIGNS | WORDS).items():
            yield f"{name} {sign} {low!s}", getattr(values, method)(low)
        yield f"{name} between {low!s} and {high!s}", values.between(low, high)
        yield f"{name} is not between {low!s} and {high!s}", ~values.between(low, high)
        yield f"{low!s} < {name} <= {high!s}", (low < values) & (values <= high)
        yield f"{name} is not in ({low!s}, {high!s})", ~values.isin([low, high])
        yield f"{name} != blank", values.notna()
    yield f"income >= {table['income'].max():,}", table["income"] == table["income"].max()
    for sign, method in SIGNS.items():
        yield f"1stFlr {sign} 2ndFlr", getattr(table["1stFlr"], method)(table["2ndFlr"])
    number = int(any_value(table["1stFlr"], rng))
    yield str(number), table[NUMBERS].eq(number).any(axis=1)
    yield f"Row {(row := rng.integers(N_ROWS)) + 1}", table.index == row


def of_categories(table, rng):
    for name in CATEGORIES:
        values = table[name]
        levels = sorted(values.dropna().unique())
        for level in levels:
            typed = rng.choice([level, level.upper(), plain(level)])
            yield typed, table[list(CATEGORIES)].eq(level).any(axis=1)
            yield f"{name} {rng.choice(['=', '==', 'is'])} {typed}", values == level
            yield f"{name} != {level!r}", values != level
        pair = [str(level) for level in rng.choice(levels, 2, replace=False)]
        yield f"{name} is in ({', '.join(pair)})", values.isin(pair)
        yield f"{name} is not in {pair}", ~values.isin(pair)
        yield f"{name} is missing", values.isna()
        yield f"{name} != blank", values.notna()
    yield "status is not Done", table["status"] != "Done"
    yield "not male", table["sex"] != "male"
    yield "Not started or Done", table["status"].isin(["Not started", "Done"])


def of_words(table, rng):
    names = table["name"].map(plain)

    def with_word(word):
        return names.str.contains(rf"\b{re.escape(plain(word))}\b")

    for word in ["Mr", "Ann", "O'Brien", "Müller", "nunez", "Zoe"]:
        yield word, with_word(word)
    for _ in range(4):
        given, surname = rng.choice(GIVEN_NAMES), rng.choice(SURNAMES)
        yield f"{given} {surname}", with_word(given) & with_word(surname)
    yield "raun", names.str.contains("raun")
    yield '"Mrs. Ann"', with_word("Mrs. Ann")
    yield "owen and female", with_word("Owen") & (table["sex"] == "female")
    for part in ["ann", "Mr", "o'b", "ü"]:
        holds = table["name"].str.lower().str.replace("\u2019", "'").str.contains(part.lower())
        yield f"name contains {part}", holds
        yield f'name does not contain "{part}"', ~holds


def of_times(table, rng):
    clocks = table[["sold"]].assign(**{name: table[name].dt.tz_localize(None) for name in ZONES})
    clocks["local"] = pd.to_datetime(table["local"].str[:19])
    instants = table[list(ZONES)].assign(local=pd.to_datetime(table["local"], utc=True))
    written = any_value(table["local"], rng)
    yield f"local <= {written}", instants["local"] <= pd.Timestamp(written)
    yield "sent < local", instants["sent"] < instants["local"]
    for name in ZONES:
        time = any_value(table[name], rng)
        elsewhere = time.tz_convert(rng.choice(["Asia/Kolkata", "America/St_Johns"]))
        forms = [
            f"{time:%Y-%m-%d %H:%M}",
            time.isoformat(),
            elsewhere.isoformat(),
            f"{elsewhere:%Y-%m-%d %H:%M} {elsewhere.tz}",
            f"{time.tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ}",
        ]
        for typed in forms:
            for sign in ("=", rng.choice(list(SIGNS))):
                yield f"{name} {sign} {typed}", getattr(table[name], SIGNS[sign])(time)
        yield elsewhere.isoformat(), instants.eq(time).any(axis=1)
    for name, times in clocks.items():
        day = any_value(times, rng).normalize()
        for sign, method in SIGNS.items():
            yield f"{name} {sign} {day:%Y-%m-%d}", getattr(times, method)(day)
        yield f"{name} in {day:%Y-%m}", times.dt.month == day.month
        yield f"{name} on {day:%Y/%m/%d}", times.dt.normalize() == day
        yield f"{day:%Y-%m-%d}", clocks.apply(lambda each: each.dt.normalize()).eq(day).any(axis=1)
    wait = any_value(table["wait"], rng)
    for sign, method in SIGNS.items():
        yield f"wait {sign} {wait}", getattr(table["wait"], method)(wait)
    yield "wait > 1.5 hours", table["wait"] > pd.Timedelta(minutes=90)


def joined(searches, rng):
    tests = [search for search in searches if re.match(r"\w+ (=|!=|<|>|is|between)", search[0])]
    for _ in range(40):
        (a, in_a), (b, in_b), (c, in_c) = (tests[at] for at in rng.integers(len(tests), size=3))
        yield f"{a} or {b} and not {c}", in_a | (in_b & ~in_c)
        yield f"not ({a} | {b}) & {c}", ~(in_a | in_b) & in_c


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("seed", [0, 1])
def test_every_kind_of_search_selects_the_rows_that_pandas_does(visit, seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    page = ov.explore(ov.MDS().fit(table[["rooms", "share"]]), table)
    kinds = (of_numbers, of_categories, of_words, of_times)
    searches = [search for kind in kinds for search in kind(table, rng)]
    searches += joined(searches, rng)
    packed = re.search(r'id="payload"[^>]*>([^<]*)', page.html)[1]
    answers = visit(page).page.evaluate(ASK, [packed, [str(query) for query, _ in searches]])
    wrong = [
        (query, count, int(wanted.sum()), message)
        for (query, wanted), (count, message, rows) in zip(searches, answers, strict=True)
        if count != wanted.sum() or rows != np.flatnonzero(wanted).tolist()
    ]
    assert wrong == []
    assert len({count for count, _, _ in answers}) > 100
