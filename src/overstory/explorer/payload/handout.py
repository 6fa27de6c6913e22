"""Word the handout for a page's content. It is cut to a size that two pages can hold."""

import re
from collections.abc import Collection, Iterable
from typing import Any, Protocol

import numpy as np
import pandas as pd

from overstory.explorer.payload.findings import Findings
from overstory.explorer.payload.privacy import public_warnings, secret_features
from overstory.forests.ensemble import Ensemble
from overstory.reports.handout import (
    Driver,
    DriverList,
    Gauge,
    Handout,
    Opening,
    Passage,
    RegionLine,
    RegionTable,
)
from overstory.reports.trust import Trust
from overstory.support.arrays import Array, Matrix
from overstory.support.percentages import percent
from overstory.tables.frames import Columns
from overstory.tables.names import bare
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target
from overstory.tables.texts.mapped import mapped_texts

_MOST_REGIONS = 40
_MOST_DRIVERS = 8
_MOST_NAMED = 6
# These count letters.
_LONGEST_DRIVER = 90
_LONGEST_NAME = 140
_LONGEST_SENTENCE = 420
_LONGEST_LIST = 1100
_LONGEST_WARNINGS = 1700

_HIDDEN = "[hidden]"
_RULES = (
    "A rule's recall is the share of the region that it matches. Its precision is the share of "
    "its matches that are in the region."
)
_STANDING = (
    "The rows thin out all around an island. A stable region recurs when the rows are resampled."
)
_GAUGES = "A bar shows the first figure under it, and the upright line marks that of all the rows."


class MapContent(Protocol):
    """What a handout reads of a `Content`, which holds a handout in turn."""

    title: str
    subtitle: str
    table: Columns
    schema: Schema
    target: Target | None
    held_out: Array
    n_total: int
    forest: tuple[Ensemble, pd.DataFrame | Matrix] | None
    ranking: dict[str, float]
    ranking_unit: str
    linked: dict[str, list[str]]
    trust: Trust | None
    verdicts: list[tuple[str, str]]
    warnings: list[str]
    notes: list[str]
    recipe: list[str]
    findings: Findings


def handout_of(content: MapContent, hidden: Collection[str]) -> Handout:
    """The handout neither names a `hidden` column nor gives its values."""
    secrets = _Secrets(content, hidden)
    subtitle = f"{secrets.masked(content.subtitle)}."
    if content.n_total > len(content.held_out):
        subtitle += (
            f" The sizes and rates leave out the rest of the table's {content.n_total:,} rows."
        )
    texts = mapped_texts(content.schema, content.table)
    leaders = [name for name in list(content.ranking)[:_MOST_DRIVERS] if name not in texts]
    return Handout(
        title=_clipped(content.title, _LONGEST_NAME),
        subtitle=_clipped(subtitle, 2 * _LONGEST_NAME),
        opening=_opening(content, secrets),
        map=Passage("The map", ["Each point is a row, and rows that are alike lie close."]),
        regions=_region_table(content),
        drivers=_driver_list(content, secrets),
        making=Passage("How it was made", _making(content, secrets)),
        colours=[name for name in leaders if name not in secrets.names],
    )


class _Secrets:
    """The names of the hidden columns, and of the features that a pipeline made of them."""

    def __init__(self, content: MapContent, hidden: Collection[str]) -> None:
        self.columns = hidden
        self.names = set(hidden)
        if hidden and content.forest is not None:
            ensemble, features = content.forest
            self.names.update(
                ensemble.names[at] for at in secret_features(ensemble, features, hidden)
            )
        spellings = set(map(bare, hidden))
        self.names.update(name for name in content.schema.names if bare(name) in spellings)
        # Only a column that took no part is always in quotes, and its name may be a common word.
        patterns = [
            f"'{re.escape(name)}'"
            if name in content.schema.left_out
            else rf"(?<!\w)'?{re.escape(name)}'?(?!\w)"
            for name in sorted(self.names, key=len, reverse=True)
        ]
        self._pattern = re.compile("|".join(patterns)) if patterns else None

    def masked(self, text: str) -> str:
        return text if self._pattern is None else self._pattern.sub(_HIDDEN, text)

    def without_mentions(self, lines: Iterable[str]) -> list[str]:
        """Drop the lines that name a hidden column, since they may also quote its values."""
        return [line for line in lines if self.masked(line) == line]


def _opening(content: MapContent, secrets: _Secrets) -> Opening:
    trust = (content.trust or Trust("unknown", "")).with_warnings(content.warnings)
    reasons = [*trust.reasons, *([] if _is_judged(content) else _scores(content))]
    public = public_warnings(content.warnings, secrets.columns)
    warnings = [f"Warning: {secrets.masked(warning)}" for warning in public]
    return Opening(
        heading="How far to trust it",
        level=trust.level,
        headline=_clipped(secrets.masked(trust.headline), 2 * _LONGEST_NAME),
        reasons=_as_many_as_fit(map(secrets.masked, reasons), "line"),
        warnings=_as_many_as_fit(warnings, "warning", _LONGEST_WARNINGS),
    )


def _is_judged(content: MapContent) -> bool:
    """Tell whether a verdict speaks for the scores, which can then go in the small print."""
    return content.trust is not None and content.trust.level != "unknown"


def _scores(content: MapContent) -> list[str]:
    return [f"{heading}: {text}." if heading else f"{text}." for heading, text in content.verdicts]


def _region_table(content: MapContent) -> RegionTable:
    findings = content.findings
    regions = findings.regions
    if not regions or findings.labels is None:
        return RegionTable("Regions", [], [], [""], ["No clear groups were found."])
    n_rows = len(findings.labels)
    sizes = np.bincount(findings.labels[findings.labels >= 0], minlength=len(regions))
    listed = regions[:_MOST_REGIONS]
    gauges = _gauges([region.get("rate") for region in listed])
    lines = [
        RegionLine(
            name=_clipped(region["name"], _LONGEST_NAME),
            rule=_rule_in_words(region),
            size=f"{size:,} ({percent(size / n_rows)})",
            standing=region.get("standing", ""),
            rates=_rates_in_words(region),
            gauge=gauge,
        )
        for region, size, gauge in zip(listed, sizes.tolist(), gauges, strict=False)
    ]
    n_outside = n_rows - int(sizes.sum())
    is_weighted = content.target is not None and content.target.weights is not None
    has_rates = any(line.rates for line in lines)
    notes = {
        f"These are {findings.cuts_note}.": findings.cuts_note,
        f"In no region: {_counted(n_outside, 'row')} ({percent(n_outside / n_rows)}).": n_outside,
        _GAUGES: any(gauges),
        "Rates are weighted; sizes and rules count rows.": is_weighted and has_rates,
        findings.curves_note: findings.curves_note,
        _RULES: any(region["rule"] for region in listed),
        _STANDING: any(line.standing for line in lines),
    }
    return RegionTable(
        heading="Regions",
        titles=["Name and rule" if any(line.rule for line in lines) else "Name", "Rows"]
        + ["Compared with all rows"] * has_rates,
        lines=lines,
        omissions=[_omission(sizes[n_shown:], n_rows) for n_shown in range(len(lines) + 1)],
        notes=[note for note, applies in notes.items() if applies],
    )


def _omission(sizes: Array, n_rows: int) -> str:
    if not len(sizes):
        return ""
    regions = _counted(len(sizes), "more region")
    share = percent(sizes.sum() / n_rows)
    return f"Left out for lack of room: {regions}, with {share} of the rows. The explorer has all."


def _rule_in_words(region: dict[str, Any]) -> str:
    if region["rule"]:
        fit = f"precision {percent(region['precision'])}, recall {percent(region['recall'])}"
        return f"Rule: {_clipped(region['rule'])} ({fit})"
    if "distinctive" not in region:  # A saved map keeps only its regions' names.
        return ""
    return _clipped("; ".join(filter(None, ["No short rule fits", region["distinctive"]])))


def _rates_in_words(region: dict[str, Any]) -> list[str]:
    rates = list(region.get("mixes", []))
    if region.get("rate") and region["rate"].get("words"):
        rates[0] = region["rate"]["words"]
    return _as_many_as_fit(rates, "figure", _LONGEST_SENTENCE)


def _gauges(rates: list[dict[str, Any] | None]) -> list[Gauge | None]:
    """Put the regions' rates on one scale, which starts from 0 and for shares ends at 1."""
    known = [rate for rate in rates if rate]
    figures = [rate[key] for rate in known for key in ("value", "overall")]
    figures += [0, float(any(rate["isShare"] for rate in known))]
    low, high = min(figures), max(figures)

    def scaled(value: float) -> float:
        # Halving keeps the widest range of numbers from overflowing.
        return (value / 2 - low / 2) / (high / 2 - low / 2 or 1)

    def gauge_of(rate: dict[str, Any]) -> Gauge:
        start, end = sorted([scaled(0), scaled(rate["value"])])
        return Gauge(start, end, scaled(rate["overall"]))

    return [gauge_of(rate) if rate else None for rate in rates]


def _driver_list(content: MapContent, secrets: _Secrets) -> DriverList:
    leaders = [item for item in list(content.ranking.items())[:_MOST_DRIVERS] if item[1] > 0]
    lines = []
    n_named = 0
    for leader, score in leaders:
        members = [leader, *content.linked.get(leader, [])]
        n_named += len(members)
        name, *partners = (_HIDDEN if member in secrets.names else member for member in members)
        if partners:
            name += f", counted with {_first_few(partners, 2)}"
        written = percent(score) if "share" in content.ranking_unit else f"{score:.3g}"
        lines.append(Driver(_clipped(name, _LONGEST_DRIVER), written, score / leaders[0][1]))
    notes = []
    if lines:
        notes.append(f"{content.ranking_unit[:1].upper()}{content.ranking_unit[1:]}.")
        n_ranked = sum(1 + len(content.linked.get(name, [])) for name in content.ranking)
        if n_ranked > n_named:
            notes.append(f"Left out: {_counted(n_ranked - n_named, 'column')} of lower rank.")
        if content.trust is not None and content.trust.level == "poor":
            notes.append("Since the map is not to be trusted, this order may be chance.")
    elif content.ranking:
        notes.append("No column stands out.")
    return DriverList("What drives the map", lines, notes)


def _making(content: MapContent, secrets: _Secrets) -> list[str]:
    """Return the small print: the columns that took no part, the method, and the scores."""
    lines = []
    if secrets.columns:
        lines.append("Some columns are hidden. This report has neither their names nor values.")
    if unused := [name for name in content.schema.left_out if name not in secrets.names]:
        lines.append(f"Not in the fit: {_first_few(unused, _MOST_NAMED)}.")
    lines += map(secrets.masked, content.notes)
    lines += [f"{line}." for line in secrets.without_mentions(content.recipe)]
    if _is_judged(content):
        lines += map(secrets.masked, _scores(content))
    return _as_many_as_fit(lines, "line")


def _as_many_as_fit(sentences: Iterable[str], noun: str, letters: int = _LONGEST_LIST) -> list[str]:
    """Return the first sentences, up to so many letters, and one that counts the rest."""
    clipped = list(map(_clipped, sentences))
    # Even a short sentence takes a line.
    lengths = np.cumsum([max(len(sentence), 70) for sentence in clipped])
    n_kept = int(np.sum(lengths <= letters))
    if n_kept == len(clipped):
        return clipped
    rest = _counted(len(clipped) - n_kept, f"more {noun}")
    return [*clipped[:n_kept], f"Left out for lack of room: {rest}."]


def _clipped(text: str, most: int = _LONGEST_SENTENCE) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text[: most + 1])
    return printable if len(printable) <= most else f"{printable[: most - 1]}…"


def _first_few(names: list[str], most: int) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
