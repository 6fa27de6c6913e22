"""The papers' settings: in the manual's table, in Python, in the command and in its summary."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import overstory as ov
from overstory.methods import internals
from overstory.methods.papers import NETWORKS, PAPERS, as_flags
from overstory.methods.registry import make
from tests.extras import require_for

PAGE = (Path(__file__).parents[2] / "docs/papers.md").read_text(encoding="utf-8")
#: Each paper's cells of the manual's table: the Python, and the command's arguments.
TABLE = dict(zip(PAPERS, re.findall(r"\| `(ov\..*)` \| `overstory (.*)` \|", PAGE), strict=True))


@pytest.fixture
def table(rng):
    """Three overlapping classes, with one far outlier, in the file t.csv."""
    kinds = rng.integers(3, size=300)
    X = pd.DataFrame(rng.normal(size=(300, 9)) + kinds[:, None] * np.linspace(0, 1.5, 9))
    X.iloc[0, 0] = 60
    X.add_prefix("x").assign(kind=np.array([*"abc"])[kinds]).to_csv("t.csv", index=False)
    rows = ov.read_table("t.csv")
    return rows.drop(columns="kind"), rows["kind"]


def typed(name):
    arguments = TABLE[name][1].replace("FILE", "t.csv").replace("COL", "kind")
    return arguments if "--target" in arguments else f"{arguments} --drop kind"


def drawn_as(result):
    assert result.exit_code == 0, result.stderr
    return re.search(r"Drawn as +(.*)", result.stdout)[1]


def said_of(model):
    return internals.fit_info(model).drawn_as


@pytest.mark.parametrize("name", PAPERS)
def test_the_manual_gives_the_settings_that_the_code_holds(name):
    python, arguments = TABLE[name]
    settings = PAPERS[name].arguments()
    written = ", ".join(f"{key}={value!r}" for key, value in settings.items()).replace("'", '"')
    assert f"({written}).fit(" in python
    assert re.sub(r"^\w+ FILE( --target COL)?( --method \S+)? ", "", arguments) == as_flags(
        settings
    )


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("rf-phate", marks=pytest.mark.slow),
        "isolation-tsne",
        "diffusion-geodesic",
        pytest.param("centroid-encoder", marks=pytest.mark.slow),
    ],
)
def test_the_command_and_python_give_one_map_and_call_it_the_papers(command, table, name):
    require_for(name)
    X, y = table
    said = drawn_as(command(f"{typed(name)} --out map.csv --save m.overstory"))
    saved = ov.load("m.overstory")
    if name == "centroid-encoder":  # The command holds out some labels.
        y = y.mask(saved.assignments_ < 0)
    model = eval(TABLE[name][0], {"ov": ov, "X": X, "y": y})
    np.testing.assert_array_equal(ov.read_table("map.csv")[["map_1", "map_2"]], model.embedding_)
    assert said.endswith("as in its paper")
    assert said_of(saved) == said_of(model) == said
    assert PAPERS[name].arguments().items() <= saved.get_params().items()
    np.testing.assert_array_equal(saved.transform(X[:9]), model.transform(X[:9]))


def test_the_manual_gives_the_networks_that_the_code_holds():
    rows = re.findall(r"\| (\w+) \| `(hidden=.*)` \|", PAGE)
    assert {data.lower(): eval(f"dict({arguments})") for data, arguments in rows} == NETWORKS


def test_the_command_and_python_count_the_same_paths(command, table):
    assert command(f"{typed('forest-paths')} --out links.csv").exit_code == 0
    paths = eval(TABLE["forest-paths"][0], {"ov": ov, "X": table[0], "y": table[1]})
    assert pd.read_csv("links.csv")["count"].tolist() == paths.links["count"].tolist()


@pytest.mark.parametrize(
    "asked",
    [
        "--target kind --trees 40",
        "--target kind --trees 40 --no-refine",
        "--drop kind",
        "--drop kind --anchor 0 --scale minmax",
        "--drop kind --metric cosine",
        "--drop kind --method diffusion-geodesic",
        "--drop kind --method diffusion-geodesic --no-chain",
        pytest.param("--target kind --method centroid-encoder", marks=pytest.mark.slow),
    ],
)
def test_the_flags_that_the_summary_names_give_the_papers_map(command, table, asked):
    require_for(asked.split()[-1])
    said = drawn_as(command(f"map t.csv {asked} --out map.csv"))
    assert "as in its paper" not in said
    named = said.split("For the paper's map: ")[1].replace(" N", " 30").replace(" X", " 20")
    others = [flag for flag in re.split(" (?=--)", asked) if flag.split()[0] not in named.split()]
    again = drawn_as(command(f"map t.csv {' '.join(others)} {named} --out map.csv"))
    assert again.endswith("as in its paper")


@pytest.mark.filterwarnings("ignore::overstory.OverstoryWarning")
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("rf-phate", {"refine": True}),
        ("rf-phate", {"proximity": "oob-kerf"}),
        ("rf-phate", {"restart": 0.1}),
        ("rf-phate", {"n_landmarks": 50}),
        ("isolation-tsne", {"psi": "auto"}),
        ("isolation-tsne", {"psi": [20, 40]}),
        ("isolation-tsne", {"scale": "range"}),
        ("isolation-tsne", {"n_partitions": 20}),
        ("isolation-tsne", {"column_weights": {"x1": 3}}),
        ("isolation-tsne", {"exact": False}),
        ("diffusion-geodesic", {"epsilon": "auto"}),
        ("diffusion-geodesic", {"bandwidth": "adaptive"}),
        ("diffusion-geodesic", {"weights": "long"}),
        ("diffusion-geodesic", {"chain": True}),
        ("diffusion-geodesic", {"alpha": 0.3}),
        ("diffusion-geodesic", {"n_landmarks": 50}),
    ],
)
def test_any_departure_is_not_called_the_papers(table, name, change):
    quick = {"n_estimators": 30, "max_iter": 20}
    model = make(name, **PAPERS[name].arguments(**quick, **change)).fit(*table)
    assert "as in its paper" not in said_of(model)


def test_a_target_that_the_paper_lacks_is_not_called_the_papers(table):
    X, y = table
    model = ov.RFPHATE(**PAPERS["rf-phate"].arguments(n_estimators=30))
    model.fit(X, y, sample_weight=np.linspace(1, 2, len(y)))
    assert "has only one unweighted target" in said_of(model)


def test_a_long_table_needs_exact_too(table, monkeypatch):
    settings = PAPERS["rf-phate"].arguments(n_estimators=30)
    whole = ov.RFPHATE(**settings).fit(*table)
    monkeypatch.setattr("overstory.diffusion.walk.EXACT_ROWS", 100)
    monkeypatch.setattr("overstory.diffusion.walk.LANDMARKS", 50)
    assert said_of(ov.RFPHATE(n_estimators=30).fit(*table)).endswith("--restart 0 --exact")
    assert said_of(ov.RFPHATE(**settings).fit(*table)).endswith("add --exact")
    exact = ov.RFPHATE(**settings, exact=True).fit(*table)
    np.testing.assert_array_equal(exact.embedding_, whole.embedding_)
    assert said_of(exact) == "RF-PHATE as in its paper"


def test_with_no_restarts_the_potentials_are_those_of_algorithm_1(table):
    model = ov.RFPHATE(**PAPERS["rf-phate"].arguments(n_estimators=100)).fit(*table)
    K = model.kernel_.similarities().astype(float)
    walk = np.linalg.matrix_power(K / K.sum(axis=1, keepdims=True), model.t_)
    np.testing.assert_allclose(
        pdist(model._map.potentials[0].T), pdist(-np.log(walk + 1e-7)), rtol=1e-3, atol=1e-3
    )


def test_minmax_counts_an_outlier_in_the_range(table):
    X = table[0]
    for scale, span in (("minmax", 1), ("range", np.ptp(X["x0"]) / np.ptp(X["x0"][1:]))):
        points = ov.kernels.IsolationKernel(scale=scale).fit(X).points_
        np.testing.assert_allclose(np.ptp(points, axis=0), [span] + [1] * 8, rtol=1e-5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--target outcome --psi 20", "--psi is for 'isolation-tsne', not for rf-phate"),
        ("--proximity oob", "--proximity is for 'rf-phate'"),
        ("--target outcome --recipe paper", "--recipe is for 'centroid-encoder'"),
        ("--method heat-geodesic --walk-weights printed", "--walk-weights is for"),
        ("--method diffusion-geodesic --exact", "--exact is for"),
        ("--doublings 0", "--doublings is for"),
        ("--points age height --psi 20", "--psi is for making a map"),
        ("--target outcome --restart 0.9", "from 0 to 0.5"),
        ("--target outcome --restart nan", "from 0 to 0.5"),
        ("--target outcome --proximity near", "'oob-kerf'"),
        ("--target outcome --method centroid-encoder --scale minmax", "need no target"),
        ("--psi 0", "--psi"),
    ],
)
def test_a_wrong_flag_or_value_is_refused(command, flags, cause):
    result = command(f"map people.csv {flags}")
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_psi_that_leaves_every_row_alone_gets_a_warning(table):
    with pytest.warns(ov.OverstoryWarning, match="psi is 500, and there are only 300 rows"):
        model = ov.IsolationTSNE(**PAPERS["isolation-tsne"].arguments(psi=500)).fit(table[0])
    assert "as in its paper" not in said_of(model)
