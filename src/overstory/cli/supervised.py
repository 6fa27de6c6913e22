"""`overstory map` by RF-PHATE, and what should make the user doubt the result."""

import pandas as pd

from overstory.cli import findings
from overstory.cli.request import MapRequest
from overstory.cli.summary import Outcome
from overstory.errors import warn
from overstory.methods.rfphate import RFPHATE


def map_by_labels(request: MapRequest, features: pd.DataFrame, labels: pd.Series) -> Outcome:
    model = RFPHATE(
        request.dims,
        n_estimators=request.trees or "auto",
        task=request.task,
        n_jobs=request.jobs or -1,
        random_state=request.seed,
    ).fit(features, labels)
    schema, target = model.schema_, model.kernel_.target_
    top = findings.top_variables(schema, model.feature_importances_[schema.positions])
    findings.announce(request, schema, labels, target)

    chance = model.chance_score_
    if findings.near_chance(model.oob_score_, target, len(target.values)):
        warn(
            f"The forest predicts '{target.name}' no better than chance, so groups in this map "
            "say little about it."
        )
    findings.warn_of_leaks(schema, features, top, target)

    out_of_bag = findings.score_in_words(model.oob_score_, target)
    map_score, on_the_map = findings.map_score(model.embedding_, target)
    return Outcome(
        points=model.embedding_,
        schema=schema,
        target=target,
        scores={"oob_score": model.oob_score_, "map_score": map_score, "chance_score": chance},
        verdicts=[("Out of bag", out_of_bag), on_the_map],
        caption=f"RF-PHATE of {len(features):,} rows. Out-of-bag {out_of_bag}.",
        top_variables=top,
        ranked_by="importance",
        ranking_unit="score lost when shuffled",
        settings={"trees": model.n_estimators_, "t": model.t_},
    )
