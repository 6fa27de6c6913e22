"""`overstory paths`: grow a forest, and write its paths."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.cli import outputs
from overstory.cli.request import TABLES, PathsRequest
from overstory.cli.source import opened, policy_of
from overstory.cli.summary import Summary
from overstory.errors import InputError
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.tree_tops import FlowView
from overstory.files.write import write_table
from overstory.forests.paths.forest_paths import ForestPaths, paths_of
from overstory.kernels.forest import ForestKernel
from overstory.reports import scores
from overstory.reports.report import Report, add_words, score_forest
from overstory.reports.trust import Trust, trust_in_scores
from overstory.reports.words import public_words
from overstory.workflow.dataset import Dataset, announce
from overstory.workflow.fitting import fit_forest

_ROOTS_SHOWN = 4
_CHAINS_SHOWN = 3


def run_paths(request: PathsRequest, warned: list[str]) -> Summary:
    policy = policy_of(request)
    with opened(request, policy.most_rows("rf-phate")) as source:
        data = source.data
        target = data.require_target("paths")
        if not target.is_categorical and (request.by_class or request.view == "prototypes"):
            raise InputError(f"'{target.name}' holds numbers, so there are no classes to show.")
        forest, features = fit_forest(data, policy, request.trees, request.per_split)
    announce(data, forest.schema_, request.task)
    settings = {"trees": forest.n_trees_, "per split": forest.fitted_.per_split}
    report = Report("Random forest", settings | {"seed": request.seed}, supervised=True)
    if forest.n_rows < data.n_total:
        report.verdicts.append(("Fitted on", f"a random {forest.n_rows:,} rows"))
    score_forest(forest.fitted_, features, report)
    add_words(public_words(forest.ensemble().words, target, data.hidden), report)
    paths = paths_of(forest.ensemble())
    if request.by_rows:
        paths = paths.weighted_by(data.features)

    for path in request.ending_in(TABLES):
        write_table(_links(request, paths), path)
    outputs.write_pictures(request, lambda: _draw(request, paths, features))
    outputs.write_pages(request, data, lambda: _content(request, data, forest, report), warned)
    summary = Summary()
    summary.add_table("Read", request.file, data, forest.schema_, data.n_total)
    _add_paths(summary, paths)
    summary.add_report(report)
    summary.add_verdict(_trust(report), warned)
    summary.add_method("random forest", report)
    summary.add_written(request.out)
    return summary


def _trust(report: Report) -> Trust:
    return trust_in_scores(report.unseen_scores, "forest", report.is_at_chance)


def _links(request: PathsRequest, paths: ForestPaths) -> pd.DataFrame:
    """Return the table of links, within `--ranks` and `--min-share`."""

    def shown(counted: ForestPaths) -> pd.DataFrame:
        links = counted.links
        is_within_ranks = links["rank"] < (request.ranks or np.inf)
        return links[is_within_ranks & (links["count"] >= request.min_share * counted.total)]

    if not request.by_class:
        return shown(paths)
    assert paths.classes is not None
    parts = {label: shown(paths.of_class(label)) for label in paths.classes.tolist()}
    return pd.concat(parts, names=["class"]).reset_index(level="class")


def _draw(request: PathsRequest, paths: ForestPaths, features: Any) -> Any:
    from overstory import plots

    if request.view in ("sankey", "parallel"):
        draw: Any = plots.sankey if request.view == "sankey" else plots.parallel_coordinates
        return draw(
            paths, ranks=request.ranks or 5, min_share=request.min_share, by_class=request.by_class
        )
    return {
        "dendrogram": lambda: plots.dendrogram(paths, ranks=request.ranks),
        "importance": lambda: plots.importance(paths),
        "interactions": lambda: plots.interactions(paths),
        "dependence": lambda: plots.partial_dependence(paths, features),
        "prototypes": lambda: plots.prototypes(paths, features),
    }[request.view]()


def _content(request: PathsRequest, data: Dataset, forest: ForestKernel, report: Report) -> Content:
    return Content(
        subtitle=f"{forest.n_trees_:,} trees that predict {forest.target_.name}",
        table=data.columns,
        schema=forest.schema_,
        target=data.target,
        held_out=np.zeros(data.n_rows, bool),
        forest=(forest.ensemble(), data.features),
        flows=FlowView(request.ranks, request.min_share, request.by_class, request.by_rows),
        ranking=report.ranking,
        ranking_unit=report.ranking_unit,
        linked=report.linked,
        trust=_trust(report),
        verdicts=report.verdicts,
        recipe=[f"{report.title}: {scores.settings_in_words(report.settings)}"],
    )


def _add_paths(summary: Summary, paths: ForestPaths) -> None:
    """Add the commonest features at the root, and the strongest chains of splits."""
    roots = paths.blocks.query("rank == 1").dropna()[:_ROOTS_SHOWN]
    shares = dict(zip(roots["feature"], roots["count"] / paths.total, strict=True))
    leaders = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
    summary.add("At the root", f"{leaders or 'no split'} (of the {paths.unit})", root_shares=shares)
    summary.fields["chains"] = []
    for length in (2, 3, 4):
        strongest = paths.chains(length)[:_CHAINS_SHOWN]
        in_words = []
        for *features, count, places, _gain in strongest.itertuples(index=False):
            chain = {"features": features, "count": int(count), "places": int(places)}
            summary.fields["chains"].append(chain)
            in_words.append(" > ".join(features))
        if in_words:
            summary.add(f"Chains of {length}", "; ".join(in_words))
