"""Columns of dates: how they are recognised in strings, and turned into numbers."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from overstory.errors import InputError, warn
from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.tables.columns.base import OrderedColumn
from overstory.tables.columns.durations import NO_DAY, as_seconds, first_present

_ISO = re.compile(r"\d{4}-\d\d?-\d\d?([T ]\d.*)?|(19|20)\d\d-(0\d|1[012])")
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])")
_MONTH_NAME = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]{0,6}"
#: A month and its year. Other centuries, and a dot between the two, are likelier codes or decimals.
_MONTH = re.compile(
    rf"{_MONTH_NAME}[-/ ](19|20)?\d\d|(19|20)\d\d[-/ ]{_MONTH_NAME}|"
    r"(0?[1-9]|1[012])[-/](19|20)\d\d|(19|20)\d\d/(0?[1-9]|1[012])"
)
_DOTTED_TIME = re.compile(r"\S+ \d\d?\.\d\d.*")
#: The zone at the end of a time that is written out.
OFFSET = r":\d\d(?:\.\d+)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)$"
DATE_LIKE = re.compile(
    rf"{_ISO.pattern}|{_QUARTER.pattern}|{_MONTH.pattern}|"
    r"\d\d?:\d\d(:\d\d(\.\d+)?)?( [AaPp][Mm])?|"
    r"(\d{1,4}[-/ ]\w{1,9}[-/ ]\d{1,4}|\d\d\.\d\d\.\d\d|\d\d?\.\d\d?\.\d{4}|\d{4}\.\d\d?\.\d\d?|"
    r"[A-Za-z]{3,9} (\d\d?,? )?\d{4}|\d\d[A-Za-z]{3}\d{4})(,? \d\d?[:.]\d\d.*)?"
)
_CLOCKS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p")
_TIMES = (
    "",
    *(f" {clock}" for clock in _CLOCKS),
    " %H.%M",
    " %H.%M.%S",
    ", %H:%M:%S",
    ", %I:%M:%S %p",
    " %H:%M:%S %z",
    " %H:%M:%S UTC",
    " %H:%M:%S.%f UTC",
)
_PLAIN = (
    *("%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%Y-%m-%d", "%d%b%Y"),
    *("%d-%b-%Y", "%d-%b-%y", "%d/%b/%Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%b %Y", "%B %Y"),
)
_MONTHS = (
    *(f"{month}{mark}{year}" for month in ("%b", "%B") for mark in "-/ " for year in ("%Y", "%y")),
    *(f"%Y{mark}{month}" for month in ("%b", "%B") for mark in "-/ "),
    *("%m/%Y", "%m-%Y", "%Y/%m"),
)
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d-%m-%y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%m-%d-%y")
#: Joins the formats of a column that needs several, as when the time is left out at midnight.
_OR = "|"


class UnclearOrder(InputError):
    """Dates fit both day first and month first."""


@stored("DateColumn", "name position date_format zone")
@dataclass(frozen=True)
class DateColumn(OrderedColumn):
    """A date is encoded as days since 1970 in UTC, and a period as the day on which it starts."""

    kind = "date"
    extremes = ("early", "late")

    #: The format of dates that came as strings.
    date_format: str | None = None
    #: The training rows' time zone. It is empty if they had none, and None if that is not known.
    zone: str | None = None

    @property
    def notice(self) -> str:
        return "Dates used as time"

    def encode(self, values: pd.Series) -> Array:
        if self.zone is not None and values.notna().any():
            self._warn_of_zone(zone_of(values))
        return as_days(self.parsed(values))

    def parsed(self, values: pd.Series) -> pd.Series:
        """Return the values as times in UTC, with no zone attached."""
        if values.dtype.kind == "m" and self.date_format and self.date_format.startswith("%H"):
            # An older model holds times of day as dates.
            return pd.Series(NO_DAY + (as_seconds(values) * 1e6).round().astype("timedelta64[us]"))
        parsed = parse(values, self.date_format or "ISO8601")
        self._require_parsed(values, parsed, "dates")
        return parsed

    def _warn_of_zone(self, given: str) -> None:
        if bool(given) != bool(self.zone) and (zone := given or self.zone) != "UTC":
            had, has = (f"the zone {zone}" if each else "no zone" for each in (self.zone, given))
            warn(
                f"The times in column '{self.name}' had {had} in training, and now have {has}. "
                "Those with no zone are taken to be in UTC. If they are local times, give both "
                "the same zone, or none, with Series.dt.tz_localize."
            )

    def decode(self, numbers: Array) -> pd.DatetimeIndex:
        times = from_days(numbers)
        return times.tz_localize("UTC").tz_convert(self.zone) if self.zone else times

    def bound_text(self, bound: float) -> str:
        return str(from_days(np.array([bound]))[0].round("s")).removesuffix(" 00:00:00")

    def bound_query(self, bound: float) -> str:
        return repr(self.bound_text(bound))

    def round_values(self, low: float, high: float, near: float) -> Iterator[float]:
        time = from_days(np.array([near]))[0].to_datetime64()
        for unit in ("Y", "M", "D", "h", "m", "s"):
            for step in (0, 1):
                start = time.astype(f"datetime64[{unit}]") + np.timedelta64(step, unit)
                since_1970 = start.astype("datetime64[s]") - np.datetime64(0, "s")
                yield float(since_1970 / np.timedelta64(1, "D"))


def find_format(text: pd.Series, day_first: bool | None = None) -> str | None:
    """Return the format in which every value is a date, or None if there is none."""
    present = text.dropna()
    first = present.iloc[0] if len(present) else None
    if not isinstance(first, str) or not DATE_LIKE.fullmatch(first):
        return None
    distinct = pd.Series(present.unique())
    if _MONTH.fullmatch(first) and (form := _month_format(distinct)):
        return form
    if _QUARTER.fullmatch(first) or (_ISO.fullmatch(first) and not _DOTTED_TIME.fullmatch(first)):
        form = "ISO8601" if _ISO.fullmatch(first) else "quarter"
        if parse(distinct, form).notna().all():
            return form
    orders = {None: _DAY_FIRST + _MONTH_FIRST, True: _DAY_FIRST, False: _MONTH_FIRST}[day_first]
    families = [[day + time for time in _TIMES] for day in _PLAIN + orders] + [list(_CLOCKS)]
    coverings = [_covering(distinct, forms) for forms in families]
    fitting = [form for form in coverings if form]
    for alternative in fitting[1:]:
        differs = parse(distinct, fitting[0]) != parse(distinct, alternative)
        if differs.any():
            raise UnclearOrder(
                f"'{distinct[differs].iloc[0]}' in column '{text.name}' can be read day first or "
                "month first. Pass --day-first or --month-first; in Python, give read_table "
                "day_first, or convert the column with pandas.to_datetime."
            )
    return fitting[0] if fitting else None


def _month_format(values: pd.Series) -> str | None:
    """Return the format in which every value is a month and its year, if there is one."""
    if not all(isinstance(value, str) and _MONTH.fullmatch(value) for value in values):
        return None
    if all(value[:4].isdigit() and value[4:] == f"/{int(value[2:4]) + 1:02}" for value in values):
        return None  # Seasons, such as 2010/11, are not months.
    return _covering(values, list(_MONTHS))


def formats_in(form: str) -> list[str]:
    """Return the one or more formats that `find_format` gave as one."""
    return form.split(_OR)


def zone_of(values: pd.Series) -> str:
    """Return the name of the zone of a column's times: UTC if they have several, or else ""."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind != "O":
        return ""
    first = first_present(values)
    if isinstance(first, str) and re.search(OFFSET, first):
        offsets = pd.Series(values.dropna().unique()).astype(str).str.extract(OFFSET)[0].unique()
        if len(offsets) > 1 or not (digits := re.sub(r"\D", "", offsets[0])).strip("0"):
            return "UTC"
        return f"{offsets[0][0]}{digits[:2]}:{digits[2:] or '00'}"
    if not isinstance(first, datetime) or first.tzinfo is None:
        return ""
    if values.dtype.kind == "M":
        return _zone_name(first.tzinfo)
    zones = {_zone_name(getattr(time, "tzinfo", None)) for time in values.dropna()}
    return zones.pop() if len(zones) == 1 else "UTC"


def _zone_name(zone: tzinfo | None) -> str:
    """Return a name by which pandas knows a zone of zoneinfo or pytz, or an offset, or else UTC."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if zone is None or not (offset := zone.utcoffset(None)):
        return "UTC"
    hours, minutes = divmod(abs(offset) // timedelta(minutes=1), 60)
    return f"{'-' if offset < timedelta(0) else '+'}{hours:02}:{minutes:02}"


def _covering(values: pd.Series, forms: list[str]) -> str | None:
    """Return those of the formats that the values need, or None if some value fits none."""
    needed: list[str] = []
    while len(values):
        fits = (form for form in forms if not pd.isna(_far_time(values.iloc[0], form)))
        if (form := next(fits, None)) is None or form in needed:
            return None
        needed.append(form)
        values = values[parse(values, form).isna()]
    return _OR.join(needed)


def is_day_first(formats: Iterable[str], day_first: bool | None) -> bool | None:
    """Return the order that the user gave or, failing that, the one that a table's dates show."""
    days = [re.split("[ ,|]", form)[0] for form in formats]
    orders = {day in _DAY_FIRST for day in days if day in _DAY_FIRST + _MONTH_FIRST}
    return orders.pop() if day_first is None and len(orders) == 1 else day_first


def parse(values: pd.Series, form: str | None) -> pd.Series:
    """Return times in UTC, with no zone attached, and NaT for whatever is not a date."""
    if values.dtype == object and pd.api.types.infer_dtype(values) == "period":
        values = values.map(lambda period: period.start_time, na_action="ignore")
    elif isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if form and _OR in form:
        first_form, other_forms = form.split(_OR, 1)
        first = parse(values, first_form).astype("datetime64[us]")
        others = parse(values, other_forms).astype("datetime64[us]")
        return first.mask(first.isna().to_numpy(), others.to_numpy())
    if form == "quarter" and values.dtype.kind != "M":
        months = values.astype("string").str.replace(_QUARTER, _first_month, regex=True)
        return parse(months, "ISO8601")
    if isinstance(values.dtype, pd.ArrowDtype) and values.dtype.kind == "M":
        # Arrow's times lose their zone in other ways than NumPy's do.
        values = values.astype("datetime64[us, UTC]" if zone_of(values) else "datetime64[us]")
    times = pd.to_datetime(
        values, format=None if form == "quarter" else form, utc=True, errors="coerce"
    ).dt.tz_localize(None)
    unread = times.isna().to_numpy() & values.notna().to_numpy()
    if not unread.any():
        return times
    # What pandas could not read may be dates beyond its range. A few of them are enough to tell.
    if all(pd.isna(_far_time(value, form)) for value in values[unread].unique()[:20]):
        return times
    recovered = times.to_numpy("datetime64[us]", copy=True)
    codes, distinct = pd.factorize(values[unread])
    recovered[unread] = np.array([_far_time(value, form) for value in distinct], recovered.dtype)[
        codes
    ]
    return pd.Series(recovered, values.index, name=values.name)


def _first_month(quarter: re.Match[str]) -> str:
    """Return the month with which a quarter starts, so that 2020Q2 gives 2020-04."""
    year, number = quarter.groups()
    return f"{year}-{3 * int(number) - 2:02}"


def _far_time(value: object, form: str | None) -> np.datetime64:
    """Read one time by itself, since pandas 2 holds a column's in nanoseconds, up to 2262."""
    try:
        if isinstance(value, str) and form in (None, "ISO8601"):
            value = datetime.fromisoformat(value)
        elif isinstance(value, str):
            value = datetime.strptime(value, str(form))
        if isinstance(value, date):
            return pd.Timestamp(value).to_datetime64().astype("datetime64[us]")
    except (ValueError, OverflowError):
        pass
    return np.datetime64("NaT", "us")


def as_days(times: pd.Series) -> Array:
    """Return days since 1970, NaN for missing values."""
    return (times.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def from_days(days: Array) -> pd.DatetimeIndex:
    """Undo `as_days`. Nanoseconds, which pandas 2 prefers, reach only 290 years either way."""
    if np.nanmax(np.abs(days), initial=0) < 100_000:
        return pd.to_datetime(days, unit="D")
    return pd.DatetimeIndex((days * 86_400).round().astype("datetime64[s]"))
