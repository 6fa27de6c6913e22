"""Names, marks and examples. The groups are given, so that no test depends on finding them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import overstory as ov
from overstory.errors import silenced
from overstory.explanation.regions.describing import Describer
from overstory.explanation.regions.marks import Marks
from overstory.explanation.regions.opaque import opaque_columns
from overstory.explanation.regions.partition import Partition
from overstory.explanation.regions.words import Words
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.search import find_rule
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.frames import Columns, labelled
from overstory.tables.schema import fit_schema
from overstory.workflow.revisiting import revisit
from tests.texts_by_topic import random_words

N = 360
GROUPS = np.arange(N) % 3
TOPICS = ["refund", "delivery", "password"]


def mapped(features, *others, groups=GROUPS, target=None):
    """Return a map of `features` with an island for each group, beside some other tables."""
    points = np.c_[groups * 20.0, groups % 2] + np.random.default_rng(0).normal(size=(N, 2))
    with silenced():
        result = revisit(points, features, target, None)
    return replace(result, columns=Columns(*(others or [features])))


def describe(result, groups=GROUPS, hidden=(), parents=None):
    n_groups = groups.max() + 1
    partition = Partition(groups, np.ones(n_groups, bool), np.ones(n_groups), parents)
    return Describer(result, np.arange(N), hidden, result.target).describe(partition)


def said(described):
    return " ".join(
        [*described.names, *(f"{region.rule} {region.distinctive}" for region in described.regions)]
    )


@pytest.fixture
def components(rng):
    values = rng.normal(size=(N, 12))
    values[np.arange(N), GROUPS] += 8
    return pd.DataFrame(values, columns=[f"PC{at + 1}" for at in range(12)])


@pytest.fixture
def messages(rng):
    filler = ["please", "thanks", "today", "order", "hello", "account"]
    return [
        f"<br>The {TOPICS[group]} of {group + 100} didn't {' '.join(rng.choice(filler, 4))} x{row}"
        for row, group in enumerate(GROUPS)
    ]


@pytest.mark.parametrize("as_vectors", [False, True])
def test_an_embedding_is_named_by_the_text_beside_it(components, messages, as_vectors):
    table = pd.DataFrame({"v": list(components.to_numpy())}) if as_vectors else components
    described = describe(mapped(table.assign(message=messages)))
    assert described.names == TOPICS
    assert described.columns_in_name == [("message",)] * 3
    assert described.regions[0].marks == {"message": "message often has refund"}


def test_hidden_text_names_nothing(components, messages):
    described = describe(mapped(components.assign(message=messages)), hidden=["message"])
    assert not any(topic in said(described) for topic in TOPICS)
    assert described.columns_in_name == [("PC1",), ("PC2",), ("PC3",)]


def test_words_are_no_markup_numbers_stop_words_or_chance(rng):
    vocabulary = ["".join(rng.choice(list("bcdfgh"), 6)) for _ in range(60)]
    texts = pd.Series([" ".join(rng.choice(vocabulary, 8)) for _ in range(N)])
    inside, everything = GROUPS == 0, np.ones(N, bool)
    assert not Words("text", texts).telling(inside, everything)
    texts[inside] += " <span>the 42 &amp; didn't charge charged</span> https://shop.example/cart"
    assert [word.text for word in Words("text", texts).telling(inside, everything)] == ["charge"]


def test_other_columns_name_components_and_their_rules_work_on_the_table(components):
    table = components.assign(species=np.take(["heron", "otter", "trout"], GROUPS))
    described = describe(mapped(components, table))
    assert described.names == ["heron", "otter", "trout"]
    for group, region in enumerate(described.regions):
        assert "species" in region.rule
        assert np.array_equal(region.rule.matches(table), group == GROUPS)
        assert np.array_equal(table.eval(region.rule.query), group == GROUPS)


def test_a_dropped_column_does_not_name_a_map_of_readable_columns(rng):
    features = pd.DataFrame({"mass": GROUPS + rng.normal(0, 0.4, N), "age": rng.normal(size=N)})
    table = features.assign(species=np.take(["heron", "otter", "trout"], GROUPS))
    words = said(describe(mapped(features, table)))
    assert "mass" in words and "species" not in words and "heron" not in words


def test_identifiers_coordinates_hidden_columns_and_the_target_say_nothing(rng):
    groups = np.sort(GROUPS)
    features = pd.DataFrame(rng.normal(size=(N, 12))).add_prefix("dim_")
    outcome = pd.Series(groups + rng.normal(0, 0.01, N), name="outcome")
    result = mapped(features, groups=groups, target=outcome)
    others = pd.DataFrame(
        {
            "line": np.arange(N),
            "store_id": groups * 7,
            "barcode": [f"{'abc'[group] * 4}-{row}" for row, group in enumerate(groups)],
            "UMAP_1": groups * 2.5,
            "across": result.points[:, 0],
            "secret": groups * 1.5,
            "outcome": outcome,
            "broken": np.where(groups == 0, np.inf, groups),
        }
    )
    result = replace(result, columns=Columns(features.join(others)))
    words = said(describe(result, groups, hidden=["secret"]))
    words = words.replace("mean outcome", "")  # That names a region of which nothing else is known.
    assert [name for name in others if name in words] == []
    assert "secret" in said(describe(result, groups))


def test_a_target_that_the_map_read_is_in_no_rule(rng):
    table = pd.DataFrame({"kind": np.take(list("abc"), GROUPS), "age": rng.normal(size=N)})
    described = describe(mapped(table, target="kind"))
    assert described.names == ["a", "b", "c"]
    assert not any("kind" in region.rule for region in described.regions)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("is_the_map", [False, True])
def test_markers_are_high_for_a_cells_depth(components, container, is_the_map, rng):
    rates = np.tile(rng.gamma(1, 2, 300) + 0.1, (N, 1))
    rates[:, :3] = 2
    rates[np.arange(N), GROUPS] *= 6
    # The first group has every gene at ten times the depth, so raw counts would mislead.
    counts = rng.poisson(rates * np.where(GROUPS == 0, 10, 1)[:, None])
    names = [f"ENSG{1000 + 7 * at}" for at in range(300)]
    genes = labelled(container(counts), names)
    result = mapped(genes) if is_the_map else mapped(components, components, genes)
    described = describe(result)
    assert described.names == [f"high {name}" for name in names[:3]]
    assert described.columns_in_name == [(name,) for name in names[:3]]
    assert names[0] not in said(describe(result, hidden=names[:1]))


def test_a_mean_that_few_rows_make_is_not_said(rng):
    cars = np.where((GROUPS == 0) & (rng.random(N) < 0.4), 0, 2) + (rng.random(N) < 0.05)
    spend = rng.normal(size=N) + 9 * ((GROUPS == 0) & (rng.random(N) < 0.3))
    region = describe(mapped(pd.DataFrame({"cars": cars, "spend": spend}))).regions[0]
    assert region.marks == {}


@pytest.mark.parametrize(
    ("column", "values", "names"),
    [
        ("Survived", [0, 1], ["not Survived", "Survived"]),
        ("garage", [False, True], ["no garage", "garage"]),
        ("garage", ["No", "Yes"], ["no garage", "garage"]),
        ("sex", [0, 1], ["sex = 0", "sex = 1"]),
        ("floors", [1, 2], ["floors = 1", "floors = 2"]),
    ],
)
def test_two_values_read_as_themselves(column, values, names, rng):
    groups = np.arange(N) % 2
    table = pd.DataFrame({column: np.take(values, groups), "age": rng.normal(size=N)})
    assert describe(mapped(table, groups=groups), groups).names == names


@pytest.fixture
def nested(rng):
    groups = np.arange(N) % 4
    table = pd.DataFrame(
        {
            "plan": np.take(["gold", "gold", "free", "free"], groups),
            "device": np.take(["phone", "laptop", "tablet", "phone"], groups),
            "age": rng.normal(size=N),
        }
    )
    return table, groups


def test_a_subregion_is_named_against_its_siblings_and_ruled_against_all(nested):
    table, groups = nested
    described = describe(mapped(table, groups=groups), groups, parents=np.array([0, 0, 1, 1]))
    assert described.names == ["phone, gold", "laptop", "tablet", "phone, free"]
    assert described.columns_in_name[:2] == [("device", "plan"), ("device",)]
    for group, region in enumerate(described.regions):
        assert np.array_equal(region.rule.matches(table), groups == group)


def test_regions_of_one_class_are_told_apart_by_a_column(rng):
    groups = np.arange(N) % 6
    table = pd.DataFrame({"age": rng.normal(size=N) + 9 * (groups == 5)})
    target = pd.Series(np.take(["ash", "elm", "fir", "oak", "yew", "ash"], groups), name="tree")
    names = describe(mapped(table, groups=groups, target=target), groups).names
    assert names[:5] == ["ash", "elm", "fir", "oak", "yew"]
    assert names[5] in ("ash, high age", "ash, higher age") or names[5].startswith("ash, age > ")


def test_a_region_of_most_rows_is_named_too(rng):
    groups = (np.arange(N) % 12 == 0).astype(int)
    plan = np.where((groups == 0) & (rng.random(N) < 0.8), "gold", "free")
    table = pd.DataFrame({"plan": plan, "age": rng.normal(size=N)})
    assert describe(mapped(table, groups=groups), groups).names == ["gold", "free"]


def test_examples_are_central_distinct_match_the_rule_and_are_not_new(rng):
    kind = np.take(["heron", "otter", "trout"], np.where(rng.random(N) < 0.1, 0, GROUPS))
    table = pd.DataFrame({"kind": kind, "age": rng.integers(7, size=N)})
    result = replace(mapped(table), n_new=120)
    for group, region in enumerate(describe(result).regions):
        examples = list(region.examples)
        assert len(examples) == 5 and max(examples) < N - 120
        assert (GROUPS[examples] == group).all() and region.rule.matches(table)[examples].all()
        assert not table.iloc[examples].duplicated().any()
        middle = result.points[group == GROUPS].mean(axis=0)
        assert np.linalg.norm(result.points[examples] - middle, axis=1).mean() < 0.8


@pytest.mark.parametrize(
    ("names", "n_opaque"),
    [
        (["PC1", "PC2", "age"], 2),
        ([f"V{at}" for at in range(1, 29)] + ["Amount"], 28),
        (["Exterior1", "Exterior2", "Condition1", "Condition2"], 0),
        ([f"ENSG{1000 + 7 * at}" for at in range(50)], 0),
    ],
)
def test_components_are_told_from_names_that_end_in_a_number(names, n_opaque):
    assert opaque_columns([NumberColumn(name, 0) for name in names]).sum() == n_opaque


def test_an_annotation_names_cells_before_their_markers_do(components, rng):
    counts = rng.poisson(0.3 + 9 * (GROUPS[:, None] == np.arange(200) // 2))
    genes = labelled(counts, [f"G{at * 9}" for at in range(200)])
    obs = pd.DataFrame({"tissue": np.take(["liver", "lung", "skin"], GROUPS), "leiden": GROUPS})
    described = describe(mapped(components, obs, components, genes))
    assert described.names == ["liver", "lung", "skin"]
    assert {"G0", "G9"} < set(described.regions[0].marks)
    names = describe(mapped(components, obs, components, genes), hidden=["tissue"]).names
    assert sorted(names[0].split(", ")) == ["high G0", "high G9"]


def test_with_every_column_hidden_regions_are_numbered(components):
    described = describe(mapped(components), hidden=list(components))
    assert described.names == ["region", "region (2)", "region (3)"]
    assert all(len(region.examples) == 5 for region in described.regions)


@pytest.mark.parametrize(
    "query",
    [
        "town != 'Bath' and age > 40",
        "town in ['Ayr', 'Cork'] and member",
        "height.isna()",
        "height.isna() or height > height.median()",
        "joined >= '2021-01-01'",
    ],
)
def test_names_and_examples_read_a_rule_as_the_rule_does(people, query):
    table = people[["town", "age", "height", "joined"]].assign(member=people["row"] % 3 == 0)
    binned = Binned(fit_schema(table)[0], table, (), np.ones(len(table)))
    rule = find_rule(binned, table.eval(query).to_numpy())
    assert rule.fits and np.array_equal(Marks(binned).matching(rule), rule.matches(table))


def test_a_subregions_markers_may_be_high_outside_its_parent(components, rng):
    groups = np.minimum(np.arange(N) % 8, 3)
    # Two genes mark the first group among its siblings, and every row of the other parent.
    is_high = (groups[:, None] != 1) & (np.arange(200) < 2)
    genes = labelled(rng.normal(size=(N, 200)) + 6 * is_high, [f"G{at * 9}" for at in range(200)])
    result = mapped(components, components, genes, groups=groups)
    names = describe(result, groups, parents=np.array([0, 0, 1, 1])).names
    assert sorted(names[0].split(", ")) == ["higher G0", "higher G9"]


def test_anndatas_genes_name_a_map_of_its_components(components, rng):
    anndata = pytest.importorskip("anndata")
    counts = rng.poisson(0.5 + 9 * (GROUPS[:, None] == np.arange(20)))
    cells = anndata.AnnData(sparse.csr_matrix(counts), obsm={"X_pca": components.to_numpy()})
    cells.var_names = ["CD3E", "MS4A1", "LYZ", *(f"G{at * 9}" for at in range(17))]
    model = ov.map_anndata(cells, ov.TSNE(), layer="X_pca")
    for result in (
        revisit(model, cells, None, None),
        revisit(model.embedding_, cells, None, None, "X_pca"),
    ):
        assert describe(result).names == ["high CD3E", "high MS4A1", "high LYZ"]
    assert "LYZ" not in ov.explain(model, cells, leave_out=["LYZ"]).regions.to_csv()
    ov.explore(model, cells, leave_out=["LYZ"])


def test_a_dropped_annotation_does_not_name_a_map_of_genes(rng):
    genes = labelled(rng.normal(size=(N, 120)), [f"G{at * 9}" for at in range(120)])
    result = mapped(
        genes, pd.DataFrame({"donor": np.take(["Anna", "Bert", "Cleo"], GROUPS)}), genes
    )
    assert describe(result).names == ["Anna", "Bert", "Cleo"]
    assert "Anna" not in said(describe(replace(result, dropped=("donor",))))


def test_a_region_with_no_keyword_says_so_beside_those_that_have_one(rng):
    table = random_words(rng, N, 100)
    # A third of a group has its word, which is too few to name the first group by lacking them.
    table["message"] += np.take(["", " refund", " parcel"], GROUPS * (np.arange(N) < N / 3))
    names = describe(mapped(table)).names
    assert names == ["no keyword stands out", "refund", "parcel"]


def test_a_region_that_no_column_sets_apart_says_so():
    # Each group has the very same values.
    table = pd.DataFrame({"age": np.arange(N) // 3 % 7 * 1.5, "height": np.arange(N) // 3 % 11 / 2})
    names = describe(mapped(table)).names
    assert names == [f"no column stands out{number}" for number in ("", " (2)", " (3)")]


def test_a_column_of_a_few_long_fractions_gets_a_round_bound(rng):
    table = pd.DataFrame({"gene": np.log1p(GROUPS), "noise": rng.normal(size=N)})
    marks = Marks(Binned(fit_schema(table)[0], table, (), np.ones(N)))
    for group, text in [(0, "gene = 0"), (2, "gene > 1")]:
        phrase = marks.of(np.equal(GROUPS, group), np.ones(N, bool))[0]
        assert phrase.text == text and np.array_equal(phrase.holds, np.equal(GROUPS, group))
    middle = marks.of(GROUPS == 1, np.ones(N, bool))
    assert middle and all(len(phrase.text) < 12 for phrase in middle)


@pytest.mark.parametrize(
    ("in_tenths", "names"),
    [
        ([10, 7, 4], ["stayed", "usual mix of fate", "left"]),
        ([10, 10, 7], ["stayed", "stayed (2)", "mixed fate"]),
    ],
)
def test_a_class_names_a_region_only_if_it_is_commoner_there_than_in_all_rows(in_tenths, names):
    table = pd.DataFrame({"age": np.arange(N) // 3 % 7 * 1.5})
    stayed = np.arange(N) // 3 % 10 < np.take(in_tenths, GROUPS)
    fate = pd.Series(np.where(stayed, "stayed", "left"), name="fate")
    assert describe(mapped(table, target=fate)).names == names
