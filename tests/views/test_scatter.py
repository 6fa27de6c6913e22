import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import overstory as ov
from overstory.views.maps.figure import draw_map
from overstory.views.maps.panel import Panel


@pytest.fixture
def model(people):
    return ov.RFPHATE(n_estimators=40).fit(people[["town", "age", "height"]], people["outcome"])


def in_order(dots):
    order = np.lexsort((dots.get_array(), *dots.get_offsets().T))
    return dots.get_offsets()[order], dots.get_array()[order]


def test_a_column_an_array_and_a_list_colour_the_right_points(model, people):
    ages = people["age"]
    order = np.lexsort((ages, *model.embedding_.T))  # Rows may share a location.
    figure = ov.plots.scatter(model, people, color=["age", ages.to_numpy(), "town", "suspicion"])
    alone = ov.plots.scatter(model, people, colour=ages.tolist())
    for axes in (*figure.axes[:2], alone.axes[0]):
        points, values = in_order(axes.collections[0])
        assert np.array_equal(points, model.embedding_[order])
        assert np.allclose(
            values, ages[order].clip(*np.quantile(ages, [0.01, 0.99], method="nearest"))
        )
    assert [axes.get_title("left") for axes in figure.axes] == ["age", "", "town", "suspicion"]
    assert figure._repr_png_()[0].startswith(b"\x89PNG")


def test_new_rows_lie_on_top_in_the_users_axes(model, people):
    figure = Figure()
    axes = figure.subplots()
    assert ov.plots.scatter(model, people, ax=axes, new=people[:9], regions=True) is figure
    top = axes.collections[-1].get_offsets()
    assert np.allclose(np.sort(top, axis=0), np.sort(model.transform(people[:9]), axis=0))
    names = ov.explain(model, people).regions["name"]
    assert {text.get_text().replace("\n", ", ") for text in axes.texts} <= set(names) and axes.texts


@pytest.mark.parametrize("color", ["agee", np.arange(7), []])
def test_a_colour_that_fits_nothing_is_refused(model, people, color):
    with pytest.raises(ov.InputError):
        ov.plots.scatter(model, people, color)


@pytest.mark.parametrize("n_classes", [9, 18, 45])
def test_legends_fit_and_names_lie_apart_on_their_own_points(n_classes, rng):
    codes = np.arange(1800) % n_classes
    points = rng.uniform(0, 30, (n_classes, 2))[codes] + rng.normal(size=(1800, 2))
    names = pd.Series(
        [f"{code} WIDE CD4+/CD45RA+/CD25- MEMORY"[: 6 + code % 2 * 40] for code in codes]
    )
    figure = draw_map(points, [Panel(names), Panel(names)], "", "")
    FigureCanvasAgg(figure).draw()
    first, second = (axes.get_legend().get_window_extent() for axes in figure.axes)
    assert first.x1 < figure.axes[1].bbox.x0 and second.x1 < figure.bbox.x1 and second.y0 > 0
    texts = figure.axes[0].texts
    boxes = [text.get_window_extent() for text in texts]
    assert len(boxes) > 4 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    leaders = {line.get_label()[1:]: line.get_xydata()[0] for line in figure.axes[0].lines}
    assert len(leaders) < len(texts) / 2
    for text in texts:
        pointed_at = leaders.get(text.get_text(), text.get_position())
        near = np.linalg.norm(points - pointed_at, axis=1).argsort()[:9]
        assert np.mean(codes[near] == int(text.get_text().split()[0])) > 0.5


@pytest.mark.parametrize("spread", [0.02, 0.3])
def test_the_name_of_a_tight_group_stands_beside_it_and_does_not_hide_it(spread, rng):
    codes = np.arange(600) % 6
    centres = 15 * np.array([[0, 0], [1, 0], [2, 0], [0, 2], [1, 1], [2, 2]])
    points = centres[codes] + spread * rng.normal(size=(600, 2))
    figure = draw_map(points, [Panel(pd.Series([f"kind {code}" for code in codes]))], "", "")
    FigureCanvasAgg(figure).draw()
    axes = figure.axes[0]
    assert len(axes.texts) == 6
    for text in axes.texts:
        code, box = int(text.get_text().split()[1]), text.get_window_extent()
        assert box.count_contains(axes.transData.transform(points[codes == code])) < 10
        distances = np.linalg.norm(centres - text.get_position(), axis=1)
        assert distances[code] < np.delete(distances, code).min() / 2
