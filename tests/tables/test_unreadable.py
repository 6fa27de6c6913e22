import pandas as pd
import pytest

from overstory.tables.columns.unreadable import unreadable


def column(form, name="x"):
    return pd.Series([form.format(number) for number in range(1, 29)] + [None], name=name)


@pytest.mark.parametrize(
    ("form", "kind"),
    [
        ("{}.25", "numbers"),
        ("${}.5M", "numbers"),
        ("1,{:03} kg", "numbers"),
        ("<{}", "numbers"),
        ("{}.1 ± 0.3", "numbers"),
        ("1{:02}/80", "numbers"),
        ("${0}k - ${0}5k", "numbers"),
        ("{}th of March 2021", "dates"),
        ("Tue, {} Mar 2021 10:00:00 GMT", "dates"),
        ("2021-W{:02}", "dates"),
        ("{}. März 2021", "dates"),
        ("2021年3月{}日", "dates"),
        ("202103{:02}T101500", "dates"),
        ("{} days 02:03:04", "times or durations"),
        ("2 years {} months", "times or durations"),
        ("10:{:02} CET", "times or durations"),
    ],
)
def test_values_that_were_meant_as_quantities_are_quoted(form, kind):
    reason = unreadable(column(form))
    assert reason.startswith(kind)
    assert f"'{form.format(1)}'" in reason


@pytest.mark.parametrize(
    "form",
    [
        "S{}",
        "{:05}",
        "9{:04}",
        "555-01{:02}",
        "123-45-67{:02}",
        "+44 20 7946 00{:02}",
        "10.0.0.{}",
        "1.2.{}",
        "{} Mill Lane",
        "{}f3a9c",
        "user{}@example.org",
        "It broke after {} days",
        "INV-2021-{}",
    ],
)
def test_names_codes_and_prose_are_not(form):
    assert unreadable(column(form)) is None


def test_numbers_before_names_are_labels_and_before_units_are_not():
    assert unreadable(pd.concat([column("{} East"), column("{} West")])) is None
    assert unreadable(pd.concat([column("{} MB"), column("{} GB")])) is not None


def test_a_name_can_show_an_identifier():
    assert unreadable(column("{}", "customer_id")) is None


def test_the_one_value_that_is_no_number_is_found():
    values = pd.Series([f"{number}.5" for number in range(5000)], name="x")
    values[1234] = "lost"
    assert "'lost'" in unreadable(values)
