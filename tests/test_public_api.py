import numpy as np
import pytest

import overstory as ov

RELEASED_INTERNALS = """
as_learnt fit_info is_supervised keep_context keep_regions memorises most_rows placed_with_leaves
placer sampling_seed
"""


@pytest.fixture(scope="module")
def wine():
    from sklearn.datasets import load_wine

    X, y = load_wine(return_X_y=True, as_frame=True)
    return ov.RFPHATE(n_estimators=30).fit(X, y), X, y


def test_the_classes_of_results_are_exported(wine):
    model, X, y = wine
    explanation = ov.explain(model, X)
    assert isinstance(explanation, ov.Explanation)
    assert isinstance(explanation.rule(y == 0), ov.Rule)
    assert isinstance(ov.explore(model, X), ov.Page)
    assert isinstance(ov.forest_paths(model), ov.ForestPaths)
    assert isinstance(ov.compare(X, y, methods=[]), ov.Comparison)


def test_internal_methods_do_not_look_public_but_still_answer(wine):
    model, X, _ = wine
    for name in RELEASED_INTERNALS.split():
        assert name not in dir(model)
        assert callable(getattr(model, name))
    assert model.fit_info().settings["trees"] == 30
    explanation = ov.explain(model, X)
    public = [name for name in dir(explanation) if not name.startswith("_")]
    expected = (
        "baseline contributions doubtful_rows importance regions rows rule similar subregions why "
        "words wrong_labels"
    )
    assert public == expected.split()
    assert explanation.atlas.names == explanation.regions["name"].tolist()


def test_a_missing_attribute_keeps_its_own_message(wine):
    _, X, _ = wine
    X = X.sample(frac=1, random_state=0)  # In their own order, the wines come in runs.
    model = ov.RFPHATE(n_estimators=30).fit(X, X["alcohol"] + X["hue"])
    with pytest.raises(AttributeError, match="holds numbers, so there are no classes"):
        _ = model.classes_


def pixels(figure):
    return np.frombuffer(figure._repr_png_()[0], np.uint8)


def test_color_is_accepted_wherever_colour_is(wine):
    model, X, _ = wine
    lines = ov.plots.parallel_coordinates
    np.testing.assert_array_equal(
        pixels(lines(model, color=True)), pixels(lines(model, colour=True))
    )
    assert not np.array_equal(pixels(lines(model, color=True)), pixels(lines(model)))
    np.testing.assert_array_equal(
        pixels(ov.plots.ice(model, X, "proline", color_by="hue", max_rows=20)),
        pixels(ov.plots.ice(model, X, "proline", colour_by="hue", max_rows=20)),
    )
    with pytest.raises(ov.InputError, match="needs color_by"):
        ov.plots.ice(model, X, "proline")
