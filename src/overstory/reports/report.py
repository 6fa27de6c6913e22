"""Score a map in the way that suits the method that made it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from overstory.forests.fitted import FittedForest
from overstory.methods import internals
from overstory.quality.ranks import order_kept
from overstory.quality.visible import visibility
from overstory.reports import neighbors_kept, scores
from overstory.reports.map_result import MapResult
from overstory.reports.ranking import ROWS_JUDGED, Ranking, rank_columns, with_links
from overstory.runtime import parallel, progress
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target

_TOP_VARIABLES = 5
_ROWS_RANKED = 300
_ROWS_COMPARED = 50_000


@dataclass
class Report:
    """`scores` are for scripts, and `verdicts` say them in words. `ranking` has the best first."""

    title: str
    settings: dict[str, Any]
    supervised: bool
    headline: str = ""
    scores: dict[str, float] = field(default_factory=dict)
    verdicts: list[tuple[str, str]] = field(default_factory=list)
    ranking: dict[str, float] = field(default_factory=dict)
    ranked_by: str = "visibility"
    ranking_unit: str = "share that can be read from the map"
    #: The columns that a ranked one stands for.
    linked: dict[str, list[str]] = field(default_factory=dict)
    kept: Array | None = None

    @property
    def top_variables(self) -> dict[str, float]:
        return dict(list(self.ranking.items())[:_TOP_VARIABLES])


def report_on(result: MapResult) -> Report:
    with parallel.threads(result.model.n_jobs):
        return _report_on(result)


def _report_on(result: MapResult) -> Report:
    target, forest, supervised = result.target, result.info.forest, result.info.supervised
    report = Report(result.info.title, result.info.settings, supervised)
    if result.info.drawn_as is not None:
        report.verdicts.append(("Drawn as", result.info.drawn_as))
    if forest is not None:
        score_forest(forest, result.features, report)
    else:
        report.ranking, _, report.linked = ranking_of(result)
    if not supervised:
        _score_distances(result, report)
    if target is None:
        return report

    report.scores["chance_score"] = target.chance
    if forest is None:
        _say_groups(target, report)
    if forest is not None or not supervised:
        map_scores, on_the_map = scores.map_score(
            result.points, target, result.learnt if supervised else target.labelled
        )
        report.scores |= map_scores
        report.verdicts.append(on_the_map)
    if supervised:
        _score_held_out(result, report)
    return report


def score_forest(forest: FittedForest, features: Table, report: Report) -> None:
    target, score = forest.target, forest.score
    report.ranking, report.ranking_unit, report.linked = rank_columns(forest, features)
    report.ranked_by = "importance"
    report.scores |= {"oob_score": score, "chance_score": target.chance}
    _say_groups(target, report)
    if np.isnan(score):
        report.verdicts.append(("Out of bag", "no score, since every tree learnt from every row"))
        return
    if forest.auc is not None:
        report.scores["oob_auc"] = forest.auc.mean
    in_words = target.score_in_words(score, report.scores.get("oob_auc"))
    report.verdicts.append(("Out of bag", in_words))
    report.headline = f"Out-of-bag {in_words}"


def _say_groups(target: Target, report: Report) -> None:
    if target.groups is not None:
        report.scores["groups"] = int(target.groups.max()) + 1
        report.verdicts.append(("Groups", scores.groups_in_words(target.groups)))


def ranking_of(result: MapResult) -> Ranking:
    if result.info.forest is not None:
        return rank_columns(result.info.forest, result.features)
    schema, space, rows = result.columns_as_points
    n_rows = len(result.points)
    some, names = subsample_rows(n_rows, _ROWS_COMPARED), [one.name for one in schema.columns]
    shares = visibility(rows[some][:, : len(space.sources)], space.sources, result.points[some])
    ranked = pd.Series(shares, names, float, Report.ranking_unit)
    matrix = schema.encode(stream.rows_of(result.features, subsample_rows(n_rows, ROWS_JUDGED)))
    return with_links(ranked.sort_values(ascending=False, kind="stable"), matrix, names, False)


def _score_distances(result: MapResult, report: Report) -> None:
    space, rows = result.as_points
    points = result.points
    n_jobs = result.model.n_jobs
    some = subsample_rows(len(points), _ROWS_COMPARED)
    with progress.bar("Scoring the map", 2) as advance:
        report.kept, kept, report.headline, near = neighbors_kept.kept(
            rows, points, space.metric, "the table", n_jobs
        )
        advance(1)
        order = order_kept(rows[some], points[some], space.metric, _ROWS_RANKED, n_jobs)
    far = f"their order agrees with the table's at {order:.2f} (1 is fully, 0 is not at all)"
    report.scores["neighbors_kept"] = kept
    report.scores["distance_rank_correlation"] = order
    report.verdicts += [("Neighbours", near), ("Distances", far)]


def _score_held_out(result: MapResult, report: Report) -> None:
    target = result.target
    assert target is not None
    held, by_heart = result.unseen, internals.memorises(result.model)
    if not held.any():
        if by_heart:
            report.verdicts.append(
                ("Held out", "no rows, so the map may flatter the labels. Place new rows to see")
            )
        return
    unseen = scores.held_out_score(result.points, target, result.learnt, held)
    if auc := scores.held_out_auc(result.points, target, result.learnt, held):
        report.scores["held_out_auc"] = auc.mean
    in_words = target.score_in_words(unseen, report.scores.get("held_out_auc"))
    report.scores |= {"held_out_rows": int(held.sum()), "held_out_score": unseen}
    report.verdicts.append(
        ("Held out", f"{held.sum():,} rows: neighbours tell the target with {in_words}")
    )
    if not by_heart:
        return
    trained = scores.training_score(result.points, target, result.learnt)
    on_training = target.name_score(trained)
    report.scores["training_score"], report.headline = trained, f"On held-out rows, {in_words}"
    report.verdicts.append(
        ("Training rows", f"{on_training}, which a network can reach by memory alone")
    )
