import pytest

from overstory.tables.names import match_names


@pytest.mark.parametrize(
    ("wanted", "names", "expected"),
    [
        (["Body mass", "age"], ["age", "BODY_MASS"], {"Body mass": "BODY_MASS", "age": "age"}),
        (["t", "T"], ["T"], {"T": "T"}),
        (["age"], ["Age", "AGE"], {}),
        (["Age", "AGE"], ["age"], {}),
    ],
)
def test_names_match_loosely_only_beyond_doubt(wanted, names, expected):
    assert match_names(wanted, names) == expected
