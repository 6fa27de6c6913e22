import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.explorer.payload import reasons
from tests.pages import content_of

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(240, 4)), columns=["alpha", "beta", "gamma", "delta"])
TABLE = X.assign(key=np.arange(240))
NUMBER = (30 * X["alpha"] + 10 * X["beta"]).rename("y")
TWO = pd.Series(np.where(NUMBER > 0, "up", "down"), name="y")
THREE = pd.cut(NUMBER, [-999, -10, 10, 999], labels=["low", "mid", "high"]).astype(str)


def fitted(y):
    return ov.RFPHATE(n_estimators=30, refine=False).fit(X, y)


def bars(explorer, section):
    lines = explorer.find(f"#{section} .reason").all_inner_texts()
    words = [line.replace("\N{MINUS SIGN}", "-").split() for line in lines]
    return pd.Series({line[0]: float(line[-1]) for line in words})


@pytest.mark.parametrize("y", [NUMBER, TWO, THREE], ids=["number", "two", "three"])
def test_a_row_and_a_selection_show_what_python_finds(visit, y):
    model = fitted(y)
    explanation = ov.explain(model, X)
    unit = 1 if y is NUMBER else 100
    explorer = visit(ov.explore(model, TABLE))
    explorer.search("key = 5")
    why = explanation.why(5)
    shown = bars(explorer, "why")
    assert list(shown.index) == list(why.index)
    np.testing.assert_allclose(shown, unit * why["contribution"], atol=0.06)

    explorer.search("alpha > 0.1")
    parts = explanation.contributions[X["alpha"] > 0.1]
    if y is not NUMBER:
        label = "up" if y is TWO else "high"
        agrees = explanation.rows["prediction"][parts.index] == label
        assert not agrees.all()
        parts = parts.mul(2 * agrees - 1, axis=0) if y is TWO else parts[agrees]
        assert f"Towards y = “{label}”" in explorer.find("#why").inner_text()
    shown = bars(explorer, "why")
    np.testing.assert_allclose(shown, unit * parts.mean()[shown.index], atol=0.06)


def test_a_strange_new_row_and_a_row_with_no_target_show_what_sets_them_apart(visit):
    new = TABLE[:1].assign(delta=-50.0, key=999)
    with pytest.warns(ov.OverstoryWarning, match="unlike the training rows"):
        explorer = visit(ov.explore(fitted(TWO), TABLE, new=new))
    explorer.search("delta < -40")
    assert "Unlike the training rows" in explorer.find("#apart").inner_text()
    assert bars(explorer, "apart").index[0] == "delta"
    assert "with probability" in explorer.find("#why").inner_text()

    table = pd.concat([X, new[list(X)]], ignore_index=True)
    explorer = visit(ov.explore(ov.MDS().fit(table), table))
    explorer.search("delta < -40")
    assert bars(explorer, "apart")["delta"] < -10


def test_a_hidden_column_or_target_leaves_no_contributions():
    model = fitted(TWO)
    assert content_of(ov.explore(model, TABLE, leave_out=["key"]))["reasons"]["contributions"]
    for hidden in ("alpha", "y"):
        held = content_of(ov.explore(model, TABLE, leave_out=[hidden]))["reasons"]
        assert held["contributions"] is None
        assert set(held["apart"]["names"]) == set(X) - {hidden}


def test_a_sample_and_a_cut_say_so_and_still_add_up(visit, monkeypatch):
    monkeypatch.setattr(reasons, "MOST_ROWS", 60)
    monkeypatch.setattr(reasons, "_MOST_KEPT", 2)
    model = fitted(NUMBER)
    page = ov.explore(model, TABLE)
    assert "A random 60 rows have their reasons" in " ".join(content_of(page)["cuts"])
    explorer = visit(page)
    explorer.search("key >= 0")
    text = explorer.find("#why").inner_text()
    assert "From a random 60 of these rows" in text and "2 largest" in text
    sampled = reasons.subsample_rows(240, 60)
    expected = ov.explain(model, X).contributions.iloc[sampled].sum(axis=1).mean()
    assert bars(explorer, "why").sum() == pytest.approx(expected, abs=0.03)
