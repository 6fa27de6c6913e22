"""Score a map in the way that suits the method that made it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from overstory.forests.fitted import FittedForest
from overstory.methods import internals
from overstory.quality.ranks import order_kept
from overstory.reports import scores
from overstory.reports.map_result import MapResult
from overstory.reports.model_score import model_score
from overstory.reports.neighbors_kept import Kept
from overstory.reports.preparation import preparation_in_words
from overstory.reports.ranking import ROWS_COMPARED, VISIBILITY_UNIT, rank_columns, ranking_of
from overstory.reports.words import word_frame, words_in_lines, words_of_map
from overstory.runtime import parallel, progress
from overstory.support.arrays import Table
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target
from overstory.tables.texts.telling import Word

_TOP_VARIABLES = 5
_ROWS_RANKED = 300


@dataclass
class Report:
    """`scores` are for scripts, and `verdicts` say them in words. `ranking` has the best first."""

    title: str
    settings: dict[str, Any]
    supervised: bool
    headline: str = ""
    scores: dict[str, Any] = field(default_factory=dict)
    verdicts: list[tuple[str, str]] = field(default_factory=list)
    ranking: dict[str, float] = field(default_factory=dict)
    ranked_by: str = "visibility"
    ranking_unit: str = VISIBILITY_UNIT
    #: The columns that a ranked one stands for.
    linked: dict[str, list[str]] = field(default_factory=dict)
    #: The neighbours kept, on an unsupervised map.
    kept: Kept | None = None
    #: Of several targets, each one's scores by its name.
    by_target: dict[str, dict[str, float]] = field(default_factory=dict)
    #: How much each column counts in the distances, for a method that measures any.
    column_weights: pd.Series | None = None

    @property
    def top_variables(self) -> dict[str, float]:
        return dict(list(self.ranking.items())[:_TOP_VARIABLES])


def report_on(result: MapResult, hidden: Collection[str] = ()) -> Report:
    """The report has none of the words of the `hidden` columns."""
    info = result.info
    report = Report(title=info.title, settings=info.settings, supervised=info.supervised)
    if info.drawn_as is not None:
        report.verdicts.append(("Drawn as", info.drawn_as))
    report.column_weights = internals.column_weights(result.model)
    if info.preprocessor is not None and report.column_weights is not None:
        report.verdicts += preparation_in_words(
            info.preprocessor, report.column_weights, info.is_given
        )
    with parallel.threads(result.model.n_jobs):
        if info.forest is not None:
            score_forest(info.forest, result.features, report)
        else:
            report.ranking, _, report.linked = ranking_of(result)
        if not info.supervised:
            _score_distances(result, report)
        if result.target is not None:
            _score_target(result, result.target, report)
            _score_the_model(result, result.target, report)
            _score_each_target(result, result.target, report)
    add_words(words_of_map(result, hidden), report)
    return report


def add_words(words: list[Word], report: Report) -> None:
    """Add to a report the words that push the prediction most, if there are any."""
    if words:
        report.verdicts += words_in_lines(words)
        report.scores["words"] = word_frame(words).to_dict("records")


def score_forest(forest: FittedForest, features: Table, report: Report) -> None:
    """Add to a report a forest's ranking of the columns, and its scores out of bag."""
    target = forest.target
    score = forest.score
    report.ranking, report.ranking_unit, report.linked = rank_columns(forest, features)
    report.ranked_by = "importance"
    report.scores |= {"oob_score": score, "chance_score": target.chance}
    _count_groups(target, report)
    if np.isnan(score):
        report.verdicts.append(("Out of bag", "no score, since every tree learnt from every row"))
        return
    if forest.auc is not None:
        report.scores["oob_auc"] = forest.auc.mean
    in_words = target.score_in_words(score, report.scores.get("oob_auc"))
    report.verdicts.append(("Out of bag", in_words))
    report.headline = f"Out-of-bag {in_words}"


def _count_groups(target: Target, report: Report) -> None:
    if target.groups is not None:
        report.scores["groups"] = int(target.groups.max()) + 1
        report.verdicts.append(("Groups", scores.groups_in_words(target.groups)))


def _score_distances(result: MapResult, report: Report) -> None:
    """Add how well the map keeps the table's neighbours, and the order of its distances."""
    metric = result.space.metric
    points = result.points
    n_jobs = result.model.n_jobs
    sample = subsample_rows(len(points), ROWS_COMPARED)
    with progress.bar("Scoring the map", 2) as advance:
        kept = Kept(result.as_points, points, metric, "the table", n_jobs)
        advance(1)
        correlation = order_kept(
            result.as_points(sample), points[sample], metric, _ROWS_RANKED, n_jobs
        )
    report.kept = kept
    report.headline = kept.short
    report.scores["neighbors_kept"] = kept.mean
    report.scores["neighborhood_size"] = kept.size
    report.scores["distance_rank_correlation"] = correlation
    agreement = (
        f"their order agrees with the table's at {correlation:.2f} (1 is fully, 0 is not at all)"
    )
    report.verdicts += [("Neighbours", kept.full), ("Distances", agreement)]


def _score_target(result: MapResult, target: Target, report: Report) -> None:
    """Add how well a row's neighbours on the map tell its target."""
    has_forest = result.info.forest is not None
    supervised = result.info.supervised
    report.scores["chance_score"] = target.chance
    if not has_forest:  # `score_forest` counts them otherwise.
        _count_groups(target, report)
    if has_forest or not supervised:
        rows = result.learnt if supervised else target.labelled
        map_scores, verdict = scores.map_score(result.points, target, rows)
        report.scores |= map_scores
        report.verdicts.append(verdict)
    if supervised:
        _score_held_out(result, target, report)


def _score_the_model(result: MapResult, target: Target, report: Report) -> None:
    """Add the score of a user's own model, where no score out of bag speaks for it."""
    forest = result.info.forest
    if forest is None or forest.per_split is not None:
        return
    judged = {"model_held_out_score": (result.unseen, "held-out rows")}
    if np.isnan(forest.score):
        judged["model_score"] = (
            result.learnt,
            "the rows mapped, which flatters it if it learnt them",
        )
    for key, (rows, where) in judged.items():
        labels = target.as_column().where(rows)
        if (score := model_score(result.model, result.features, target, labels)) is not None:
            report.scores[key] = score
            report.verdicts.append(("Your model", f"{target.score_in_words(score)}, on {where}"))


def _score_each_target(result: MapResult, first: Target, report: Report) -> None:
    """Of several targets, give each its own line, in place of the lines on the first."""
    if not first.others:
        return
    forests = [] if result.info.forest is None else result.info.forest.all
    lines = []
    for rank, target in enumerate(first.all):
        figures = {"chance_score": target.chance}
        parts = []
        if rank < len(forests):
            figures["oob_score"] = forests[rank].score
            parts.append(f"{forests[rank].target.name_score(forests[rank].score)} out of bag")
        rows = target.labelled & ~result.held_out if forests else target.labelled
        figures |= scores.map_score(result.points, target, rows)[0]
        parts.append(f"{target.name_score(figures['map_score'])} on the map")
        chance = target.format_score(target.chance)
        lines.append(f"{target.name}: {', '.join(parts)}, where chance is {chance}")
        report.by_target[target.name] = figures
    report.verdicts = [
        (heading, f"{first.name}: {text}" if heading == "Held out" else text)
        for heading, text in report.verdicts
        if heading not in ("Out of bag", "On the map")
    ]
    report.verdicts += [("" if rank else "Scores", line) for rank, line in enumerate(lines)]
    if forests:
        named = [f"{each.target.name} {each.target.name_score(each.score)}" for each in forests]
        report.headline = f"Out of bag: {', '.join(named)}"


def _score_held_out(result: MapResult, target: Target, report: Report) -> None:
    """Add the held-out rows' score, and the training rows' too if the model can memorise."""
    held_out = result.unseen
    memorises = internals.memorises(result.model)
    if not held_out.any():
        if memorises:
            report.verdicts.append(
                ("Held out", "no rows, so the map may flatter the labels. Place new rows to see")
            )
        return
    held_out_score = scores.held_out_score(result.points, target, result.learnt, held_out)
    if auc := scores.held_out_auc(result.points, target, result.learnt, held_out):
        report.scores["held_out_auc"] = auc.mean
    in_words = target.score_in_words(held_out_score, report.scores.get("held_out_auc"))
    report.scores |= {"held_out_rows": int(held_out.sum()), "held_out_score": held_out_score}
    report.verdicts.append(
        ("Held out", f"{held_out.sum():,} rows: neighbours tell the target with {in_words}")
    )
    if not memorises:
        return
    training_score = scores.training_score(result.points, target, result.learnt)
    on_training = target.name_score(training_score)
    report.scores["training_score"] = training_score
    report.headline = f"On held-out rows, {in_words}"
    report.verdicts.append(
        ("Training rows", f"{on_training}, which a network can reach by memory alone")
    )
