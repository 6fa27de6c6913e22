import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from overstory.views.figures import save_figure
from overstory.views.maps import figure as map_figure
from overstory.views.maps.figure import draw_map, unlike
from overstory.views.maps.panel import Panel


def legend(axes):
    entries = zip(axes.get_legend().get_texts(), axes.get_legend().legend_handles, strict=True)
    return {
        text.get_text(): (to_hex(mark.get_color()), mark.get_marker()) for text, mark in entries
    }


@pytest.mark.parametrize("n_levels", [2, 11, 30, 51, 1000])
def test_each_row_has_the_colour_of_its_legend_entry(rng, n_levels):
    values = pd.Series([f"L{at % n_levels}" for at in range(2000)], name="kind").mask(
        lambda s: s.index >= 1990
    )
    points = np.column_stack([np.arange(2000.0), rng.normal(size=2000)])
    axes = draw_map(points, [Panel(values)], "", "").axes[0]
    entries = legend(axes)
    assert len(set(entries.values())) == len(entries) <= 32
    drawn = {
        int(x): to_hex(colour)
        for dots in axes.collections
        for (x, _), colour in zip(dots.get_offsets(), dots.get_facecolors(), strict=True)
    }
    others = next((name for name in entries if name.endswith("others")), None)
    names = [name if name in entries else others for name in values.fillna("missing")]
    assert [drawn[row] for row in range(2000)] == [entries[name][0] for name in names]


def test_numbered_levels_are_listed_in_order(rng):
    panel = Panel(pd.Series(["day 10", "day 2", "day 1"]))
    axes = draw_map(rng.normal(size=(3, 2)), [panel], "", "").axes[0]
    assert list(legend(axes)) == ["day 1", "day 2", "day 10"]


def test_a_long_level_is_wrapped_and_not_cut(rng):
    panel = Panel(pd.Series(["soil that is grey and very damp indeed", "red soil"]))
    axes = draw_map(rng.normal(size=(2, 2)), [panel], "", "").axes[0]
    assert list(legend(axes)) == ["red soil", "soil that is grey and very\ndamp indeed"]


def test_names_are_shown_as_typed(tmp_path, rng):
    names = ["_hidden", "$a$ and $b", "</script>", "x[0]"]
    panel = Panel(pd.Series(names * 5, name="$cost_$"))
    save_figure(draw_map(rng.normal(size=(20, 2)), [panel], "a & b", ""), tmp_path / "map.svg")
    assert {*names, "$cost_$", "a & b"} <= set(ET.parse(tmp_path / "map.svg").getroot().itertext())


def test_too_many_rows_are_sampled_fairly_and_announced(rng, monkeypatch):
    monkeypatch.setattr(map_figure, "MOST_POINTS", 200)
    figure = draw_map(
        rng.normal(size=(900, 2)), [Panel(pd.Series(np.repeat(list("abc"), 300)))], "", ""
    )
    assert list(legend(figure.axes[0])) == list("abc")
    assert "random 200" in figure.texts[1].get_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("SVG", b"<?xml")]
)
@pytest.mark.parametrize("dims", [1, 3])
def test_every_kind_of_column_is_drawn(tmp_path, people, rng, ending, start, dims):
    panels = [Panel(people[name]) for name in ("height", "joined", "planet")]
    panels += [Panel(people["age"] * 1e300), Panel(people["joined"].diff())]
    save_figure(draw_map(rng.normal(size=(240, dims)), panels, "", ""), tmp_path / f"map.{ending}")
    assert (tmp_path / f"map.{ending}").read_bytes().startswith(start)


def test_a_column_that_repeats_another_gets_no_panel(rng):
    one, other = rng.normal(size=(2, 100))
    columns = [one, -np.exp(one), np.where(one > 0, "a", "b"), other, other + 1]
    assert unlike(list(map(pd.Series, columns))) == [0, 2, 3]
