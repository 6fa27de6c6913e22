"""Score a map in the way that suits the method that made it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from overstory.forests.fitted import FittedForest
from overstory.kernels.forest import ForestKernel
from overstory.methods import internals
from overstory.quality.ranks import order_kept
from overstory.reports import scores
from overstory.reports.map_result import MapResult
from overstory.reports.model_score import model_score
from overstory.reports.neighbors_kept import Kept
from overstory.reports.preparation import preparation_in_words
from overstory.reports.ranking import ROWS_COMPARED, VISIBILITY_UNIT, rank_columns, ranking_of
from overstory.reports.score import Score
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
    #: Each target's score on rows whose own labels did not place them, if there is one.
    unseen_scores: list[Score] = field(default_factory=list)
    #: Whether there are forests, and none predicts its target better than chance.
    is_at_chance: bool = False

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
    score = scores.out_of_bag_score(forest)
    report.ranking, report.ranking_unit, report.linked = rank_columns(forest, features)
    report.ranked_by = "importance"
    report.scores |= score.fields("oob") | {"chance_score": score.chance}
    _count_groups(forest.target, report)
    if forest.predictions is None:
        report.verdicts.append(("Out of bag", "no score, since every tree learnt from every row"))
        return
    report.unseen_scores = [scores.out_of_bag_score(each) for each in forest.all]
    report.is_at_chance = all(each.is_at_chance for each in forest.all)
    report.verdicts.append(("Out of bag", score.in_words()))
    report.headline = f"Out-of-bag {score.in_words()}"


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
    """Add how well a row's neighbours on the map tell its target.

    `chance_score` belongs to the first score that is added: out of bag, on the map or held out.
    """
    forest = result.info.forest
    supervised = result.info.supervised
    if forest is None:  # `score_forest` counts them otherwise.
        _count_groups(target, report)
    if forest is not None or not supervised:
        rows = result.learnt if supervised else target.labelled
        score = scores.map_score(result.points, target, rows)
        report.scores |= score.fields("map")
        report.scores.setdefault("chance_score", score.chance)
        verdict = f"neighbours tell the target with {score.in_words()}"
        flatters = _placed_by_own_labels(result)
        report.unseen_scores = [] if flatters else [score]
        if flatters:
            verdict += "; trees that learnt a row may have placed it, which flatters the score"
        report.verdicts.append(("On the map", verdict))
    if supervised:
        _score_held_out(result, target, report)
    report.scores.setdefault("chance_score", target.chance)


def _placed_by_own_labels(result: MapResult) -> bool:
    """Tell whether a forest's map draws on trees that may have learnt the rows that they place."""
    forest, kernel = result.info.forest, result.info.kernel
    if forest is None:
        return False
    is_blind = not isinstance(kernel, ForestKernel) or kernel.proximity in ("oob-kerf", "oob")
    return forest.predictions is None or not is_blind


def _score_the_model(result: MapResult, target: Target, report: Report) -> None:
    """Add the score of a user's own model, where no score out of bag speaks for it."""
    forest = result.info.forest
    if forest is None or forest.per_split is not None:
        return
    judged = {"model_held_out": (result.unseen, "held-out rows")}
    if np.isnan(forest.score):
        judged["model"] = (result.learnt, "the rows mapped, which flatters it if it learnt them")
    for prefix, (rows, where) in judged.items():
        truth = scores.rows_of(target, rows)
        if score := model_score(result.model, result.features, truth, np.flatnonzero(rows)):
            report.scores |= score.fields(prefix)
            report.verdicts.append(("Your model", f"{score.in_words()}, on {where}"))


def _score_each_target(result: MapResult, first: Target, report: Report) -> None:
    """Of several targets, give each its own line, in place of the lines on the first."""
    if not first.others:
        return
    forests = [] if result.info.forest is None else result.info.forest.all
    lines = []
    for rank, target in enumerate(first.all):
        rows = target.labelled & ~result.held_out if forests else target.labelled
        on_map = scores.map_score(result.points, target, rows)
        figures = on_map.fields("map") | {"chance_score": on_map.chance}
        by_place = {"on the map": on_map}
        if rank < len(forests):
            out_of_bag = scores.out_of_bag_score(forests[rank])
            figures |= out_of_bag.fields("oob") | {"chance_score": out_of_bag.chance}
            by_place = {"out of bag": out_of_bag} | by_place
        lines.append(f"{target.name}: {_side_by_side(by_place)}")
        report.by_target[target.name] = figures
        if rank and report.unseen_scores and not _placed_by_own_labels(result):
            report.unseen_scores.append(on_map)
    report.verdicts = [
        (heading, f"{first.name}: {text}" if heading == "Held out" else text)
        for heading, text in report.verdicts
        if heading not in ("Out of bag", "On the map")
    ]
    report.verdicts += [("" if rank else "Scores", line) for rank, line in enumerate(lines)]
    if forests:
        named = [f"{each.target.name} {each.target.name_score(each.score)}" for each in forests]
        report.headline = f"Out of bag: {', '.join(named)}"


def _side_by_side(by_place: dict[str, Score]) -> str:
    """Return scores of one target with their chance, which is given once if they share it."""
    named = ", ".join(f"{score.named()} {place}" for place, score in by_place.items())
    chances = dict.fromkeys(each.target.format_score(each.chance) for each in by_place.values())
    doubts = dict.fromkeys(f" ({each.too_few})" for each in by_place.values() if each.may_be_luck)
    return f"{named}, where chance is {' and '.join(chances)}{''.join(doubts)}"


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
    score = scores.held_out_score(result.points, target, result.learnt, held_out)
    report.scores |= {"held_out_rows": int(held_out.sum())} | score.fields("held_out")
    report.scores.setdefault("chance_score", score.chance)
    report.unseen_scores = report.unseen_scores or [score]
    report.verdicts.append(
        ("Held out", f"{held_out.sum():,} rows: neighbours tell the target with {score.in_words()}")
    )
    if not memorises:
        return
    training = scores.training_score(result.points, target, result.learnt)
    report.scores |= training.fields("training")
    report.headline = f"On held-out rows, {score.in_words()}"
    report.verdicts.append(
        ("Training rows", f"{training.named()}, which a network can reach by memory alone")
    )
