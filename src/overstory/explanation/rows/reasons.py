"""Why each row is as it is: what each column adds to its prediction, and which set it apart."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from overstory.errors import InputError
from overstory.explanation.rows.apart import Usual
from overstory.explanation.rows.judging import Judge
from overstory.forests.contributions import Attribution, Contributions, obstacle
from overstory.forests.features import features_of
from overstory.forests.fitted import FittedForest
from overstory.forests.sources import columns_of, grouped, sources_of, traced
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.novelty.reference import rows_to_keep
from overstory.novelty.scores import Known
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.names import bare
from overstory.tables.schema import PassthroughSchema, Schema

Rows: TypeAlias = pd.DataFrame | Matrix

_OUT_OF_BAG = "A row is explained by the trees that never saw it."
_IN_BAG = "From all the model's trees, which may have learnt its training rows by heart."
_BY_THE_JUDGE = "From a forest grown to judge the labels, since the map has none of its own."
_NO_TARGET = (
    "Contributions add up to a prediction, and this map has no target. Pass target=, or ask "
    "why(row) for the columns that set a row apart."
)
_NO_COLUMNS = "A precomputed matrix has no columns of its own, so a row has no reasons."


def among(names: Collection[str], hidden: Collection[str]) -> set[str]:
    """Return those of a model's columns that are hidden. A table may spell them another way."""
    spellings = {bare(name) for name in hidden}
    return {name for name in names if bare(name) in spellings}


@dataclass(frozen=True)
class Contributor:
    """A forest that explains rows. `source` tells the user which it is."""

    attribution: Attribution
    encode: Callable[[Rows], Matrix]
    source: str
    #: The positions in the table of the rows from which its bags were drawn, if it has bags.
    learnt: pd.Index | None = None

    @classmethod
    def of_map(cls, result: MapResult, judge: Judge | None) -> "Contributor":
        """Return the map's own forest, or else the judge's. Refuse if neither can explain."""
        if result.target is None:
            raise InputError(_NO_TARGET)
        if result.info.precomputed:
            raise InputError(_NO_COLUMNS)
        schema = result.model.schema_
        if (forest := result.info.forest) is not None:
            learnt = None if forest.predictions is None else pd.Index(result.fitted)
            sources = _sources_in(result, forest.ensemble.names)
            attribution = Attribution(forest, grouped(sources, schema.names), learnt is not None)
            source = _IN_BAG if learnt is None else _OUT_OF_BAG
            return cls(attribution, schema.encode, _with_caution(source, forest), learnt)
        if judge is None:
            raise InputError("Too few rows have a label for a forest to explain them.")
        forest = judge.forest
        if judge.reads_the_table:
            sources = sources_of(forest.schema, forest.ensemble.names)
        else:
            width = len(forest.schema.names)
            of_matrix = _sources_in(result, [f"feature {at + 1}" for at in range(width)])
            sources = [of_matrix[position] for position in forest.schema.positions]
        attribution = Attribution(forest, grouped(sources, schema.names), as_judged=True)
        source = _with_caution(_BY_THE_JUDGE, forest)
        return cls(attribution, judge.encode, source, pd.Index(judge.learnt))

    @classmethod
    def of_model(cls, model: MapEstimator) -> "Contributor | str | None":
        """Return a model's own forest for new rows, or why it cannot serve, or None with none."""
        if (forest := internals.fit_info(model).forest) is None:
            return None
        if (reason := obstacle(forest)) is not None:
            return reason
        columns = columns_of(forest.ensemble, model.schema_)
        attribution = Attribution(forest, columns, as_judged=forest.predictions is not None)
        source = _with_caution("From all the model's trees.", forest)
        return cls(attribution, model.schema_.encode, source)

    def explain(self, rows: Rows, positions: Array) -> Contributions:
        """Explain rows that stand at `positions` in the table, or at -1 if they are not in it."""
        matrix = self.encode(rows)
        if self.learnt is None:
            return self.attribution.of(matrix)
        return self.attribution.of(
            matrix, self.attribution.forest.in_bag(self.learnt.get_indexer(positions))
        )


def _with_caution(source: str, forest: FittedForest) -> str:
    if forest.predictions is not None and forest.is_at_chance:
        return f"{source} The trees predict no better than chance, so these are noise."
    return source


def _sources_in(result: MapResult, feature_names: list[str]) -> list[str]:
    """Return the user's column behind each column of the model's matrix."""
    schema = result.model.schema_
    sources = sources_of(schema, feature_names)
    if not isinstance(schema, PassthroughSchema):
        return sources
    return traced(sources, feature_names, schema.encode, _some_training_rows(result))


def _some_training_rows(result: MapResult) -> Rows:
    n_rows = len(result.points) - result.n_new
    rows = rows_to_keep(n_rows, stream.values_a_row(result.features), 0)
    return stream.rows_of(result.features, rows)


@dataclass(frozen=True)
class Contrast:
    """The training rows, as a background against which a row stands out."""

    usual: Usual
    schema: Schema

    @classmethod
    def of_map(cls, result: MapResult) -> "Contrast":
        if result.info.precomputed:
            raise InputError(_NO_COLUMNS)
        schema = result.model.schema_
        if isinstance(schema, PassthroughSchema):
            return cls._of(Known.of(*result.fit_own_schema(_some_training_rows(result))))
        if result.info.reference is not None:
            return cls._of(result.info.reference.known)
        return cls._of(Known.of(schema, schema.encode(_some_training_rows(result))))

    @classmethod
    def of_model(cls, model: MapEstimator) -> "Contrast | None":
        """Return the rows that a model keeps, if it keeps any whose columns are known."""
        info = internals.fit_info(model)
        schema = model.schema_
        if info.reference is None or info.precomputed:
            return None
        if not isinstance(schema, PassthroughSchema):
            return cls._of(info.reference.known)
        if info.forest is None:
            return None
        ensemble = info.forest.ensemble
        columns = columns_of(ensemble, schema)
        return cls(Usual(info.reference.known, ensemble.features, columns), schema)

    @classmethod
    def _of(cls, known: Known) -> "Contrast":
        schema = known.schema
        columns = grouped(sources_of(schema, ()), schema.names)
        return cls(Usual(known, features_of(schema), columns), schema)

    def distances(self, rows: Rows, are_new: Array) -> Array:
        return self.usual.distances(self.schema.encode(rows), are_new)
