"""The options that say where JSON's names and rows are."""

import pytest

import overstory as ov

ROWS = {"a": [1, 3], "b": [2, 4]}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ('[["a", "b"], [1, 2], [3, 4]]', {}),
        ('[["a", "b"], ["1", "2"], ["3", "4"]]', {}),
        ('[["a", "b"], [1, 2], [3, 4]]', {"header": True}),
        ('{"version": 2}\n{"a": 1, "b": 2}\n{"a": 3, "b": 4}\n', {"skip_rows": 1}),
        ('An export\n[{"a": 1, "b": 2},\n{"a": 3, "b": 4}]', {"skip_rows": 1}),
    ],
)
def test_options_that_apply(read, content, options):
    assert read(content, **options).to_dict("list") == ROWS


def test_an_array_of_words_is_a_row_unless_it_is_said_to_be_names(read):
    content = '[["a", "b"], ["c", "d"]]'
    assert read(content)["column_1"].tolist() == ["a", "c"]
    assert read(content, header=True).to_dict("list") == {"a": ["c"], "b": ["d"]}
    assert len(read('[["a", "b"], [1, 2]]', header=False)) == 2


@pytest.mark.parametrize("options", [{"header": False}, {"skip_rows": 1}])
def test_options_that_cannot_apply_are_warned_of(read, options):
    with pytest.warns(ov.OverstoryWarning, match="had no effect"):
        table = read('[\n{"a": 1, "b": 2},\n{"a": 3, "b": 4}\n]', **options)
    assert table.to_dict("list") == ROWS


def test_skipping_every_line_is_refused(read):
    with pytest.raises(ov.InputError, match="--skip-rows"):
        read('{"a": 1}\n{"a": 2}\n', skip_rows=5)
