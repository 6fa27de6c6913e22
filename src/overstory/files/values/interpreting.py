"""Find, among a saved table's text, the missing values and the dates."""

from collections.abc import Collection, Iterator

import pandas as pd

from overstory.errors import warn
from overstory.files.values import serials, unread
from overstory.files.values.marks import NA_VALUES, TEXT_NA_VALUES
from overstory.tables.columns import dates, unreadable

_VALUES_JUDGED = 200
#: Ends the format of a column in which some dates are a spreadsheet's serial numbers.
_OR_SERIAL = "|serial"


#: Joins a format and a zone, so that every batch of a file's rows is given the same zone.
_IN_ZONE = " in zone "


def _text_names(table: pd.DataFrame, kinds: Collection[str] = ("string",)) -> Iterator[str]:
    """Yield the names of the columns of objects whose inferred type is among `kinds`."""
    for name, dtype in table.dtypes.items():
        if dtype.kind in "OU" and pd.api.types.infer_dtype(table[name]) in kinds:
            yield name


def date_formats(
    table: pd.DataFrame,
    day_first: bool | None,
    ignored: Collection[str] = (),
    usual: bool | None = None,
) -> dict[str, str]:
    """Return the format of each column of text that holds dates.

    Dates that fit both orders take that of the other columns or, failing that, the `usual` one.
    """
    formats: dict[str, str] = {}
    unclear: dict[str, pd.Series] = {}
    # A column of text whose first rows are all missing is inferred to be empty or floating.
    for name in _text_names(table[:_VALUES_JUDGED], ("string", "empty", "floating")):
        if name in ignored:
            continue
        if not _looks_dated(table[name]):
            _warn_of_unread_dates(table[name])
            continue
        if name not in _text_names(table[[name]]):  # the whole column must be text
            continue
        text = pd.Series(table[name].dropna().unique(), name=name)
        text = text[~text.isin(NA_VALUES)]
        try:
            if form := _find_format(text, day_first):
                formats[name] = form
            elif not _warn_of_stray_text(table[name], text, day_first):
                _warn_of_unread_dates(table[name])
        except dates.UnclearOrder:
            unclear[name] = text
    order = dates.is_day_first(formats.values(), None)
    for name, text in unclear.items():
        if form := _find_format(text, usual if order is None else order):
            formats[name] = form
        else:
            _warn_of_stray_text(table[name], text, usual if order is None else order)
    for name, form in formats.items():
        _warn_of_century(table[name], form.removesuffix(_OR_SERIAL))
        _warn_of_day_or_year(table[name], form.removesuffix(_OR_SERIAL))
    return {name: _with_zone(table[name], form) for name, form in formats.items()}


def _with_zone(text: pd.Series, form: str) -> str:
    """Add to a format the zone of times that are written with offsets from UTC, if they are."""
    zone = dates.zone_of(text[~text.isin(NA_VALUES)])
    if zone == "UTC" and not text.str.contains(r"[-+](?!00:?00)\d\d:?\d\d$", na=False).any():
        return form  # Times that are all written in UTC read as they are written.
    return f"{form}{_IN_ZONE}{zone}" if zone else form


def _find_format(text: pd.Series, day_first: bool | None) -> str | None:
    """As `dates.find_format`, for dates among which there may be serial numbers."""
    if form := dates.find_format(text, day_first):
        return form
    is_serial = serials.are_serials(text)
    form = dates.find_format(text[~is_serial], day_first) if is_serial.any() else None
    if not form or not serials.lie_among(text[is_serial], dates.parse(text[~is_serial], form)):
        return None
    first = text[is_serial][:1]
    warn(
        f"Column '{text.name}' has numbers among its dates. They were read as a spreadsheet's "
        f"serial numbers, so that '{first.iloc[0]}' is "
        f"{serials.as_times(first)[0].astype('datetime64[D]')}. If they are not, empty them."
    )
    return form + _OR_SERIAL


def _parse(text: pd.Series, form: str) -> pd.Series:
    """As `dates.parse`, for a format from `_find_format`."""
    if not form.endswith(_OR_SERIAL):
        return dates.parse(text, form)
    is_serial = serials.are_serials(text)
    times = dates.parse(text.mask(is_serial), form.removesuffix(_OR_SERIAL)).copy()
    times[is_serial] = serials.as_times(text[is_serial])
    return times


def _looks_dated(text: pd.Series) -> bool:
    """Tell whether most of a column's first values have the shape of a date."""
    present = text[:_VALUES_JUDGED].dropna()
    present = present[~present.isin(NA_VALUES)]
    if not len(present):
        present = text[text.notna() & ~text.isin(NA_VALUES)]
    judged = [str(value) for value in present[:20]]
    if any(map(serials.SERIAL.fullmatch, judged)) and pd.api.types.infer_dtype(text) == "string":
        others = text[text.notna() & ~text.isin(NA_VALUES) & ~serials.are_serials(text)]
        judged = others[:20].tolist()
    return 2 * sum(bool(dates.DATE_LIKE.fullmatch(value)) for value in judged) > len(judged)


def _warn_of_unread_dates(column: pd.Series) -> None:
    """Warn if dates in a form that we do not know are about to become categories."""
    if doubt := unread.as_categories(column, (unreadable.DATES,)):
        warn(f"Column '{column.name}' {doubt}")


def _warn_of_stray_text(column: pd.Series, distinct: pd.Series, day_first: bool | None) -> bool:
    """Name a value that keeps a column of dates from being read, and tell whether there is one."""
    probes = distinct[distinct.map(lambda text: bool(dates.DATE_LIKE.fullmatch(text)))][:5]
    orders = (True, False) if day_first is None else (day_first,)
    forms = {
        dates.find_format(probes[at : at + 1], order)
        for at in range(len(probes))
        for order in orders
    }
    # Times with no date were judged with the durations.
    dated = sorted(form for form in forms if form and not form.startswith(("%H", "%I")))
    strays = [distinct[dates.parse(distinct, form).isna()] for form in dated]
    fewest = min(strays, key=len, default=None)
    if fewest is None or not len(fewest) or column.isin(fewest).mean() > 0.5:
        return False
    warn(
        f"Column '{column.name}' is mostly dates, but was read as text because it holds "
        f"'{fewest.iloc[0]}'. Empty or correct such fields to use it as time."
    )
    return True


def _warn_of_century(text: pd.Series, form: str) -> None:
    """Warn if a year of two digits was read as lying in the future."""
    if "%y" not in form:
        return
    distinct = pd.Series(text.unique())
    years = dates.parse(distinct, form).dt.year
    if years.max() > pd.Timestamp.now().year + 3:
        warn(
            f"Column '{text.name}' has years of two digits, and '{distinct[years.idxmax()]}' was "
            f"read as in {years.max():.0f}. If that is the wrong century, write all four."
        )


def _warn_of_day_or_year(text: pd.Series, form: str) -> None:
    """Warn if the number in the likes of Mar 15, which was read as a year, may well be a day."""
    if "%y" not in form or "%d" in form:
        return
    distinct = pd.Series(text.unique())
    years = dates.parse(distinct, form).dt.year
    # A spreadsheet writes a month and its year with a hyphen. Days would reach a month's end.
    if years.min() > 2000 and (2000 if " " in form else 2027) < years.max() <= 2031:
        warn(
            f"In column '{text.name}', '{distinct[years.idxmax()]}' was read as a month of "
            f"{years.max():.0f}. If the number is a day, add the year."
        )


def interpret(saved: pd.DataFrame, formats: dict[str, str]) -> pd.DataFrame:
    """Return the table with words such as NA made missing values, and dates made times."""
    table = saved.copy(deep=False)
    for name in _text_names(saved):
        if name in formats:
            codes, distinct = pd.factorize(saved[name], use_na_sentinel=False)
            form, _, zone = formats[name].partition(_IN_ZONE)
            table[name] = _parse(pd.Series(distinct), form).to_numpy()[codes]
            if zone:
                table[name] = table[name].dt.tz_localize("UTC").dt.tz_convert(zone)
        elif (missing := saved[name].isin(TEXT_NA_VALUES)).any():
            table[name] = saved[name].mask(missing)
    return table
