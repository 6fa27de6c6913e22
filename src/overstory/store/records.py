"""What a model file may hold. Nothing but these types, with these fields, is ever built from one.

The names of types and fields are part of the format, and those of classes and attributes are not.
To rename an attribute, pair it here with its stored name. To add a field or change what one means,
add a step to `migrations`.
"""

from typing import NamedTuple

from overstory import kernels
from overstory.diffusion.potential import Potential
from overstory.diffusion.walk import Landmarks
from overstory.forests.auc import AUC
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Encoder, Feature, LightGBMEncoder
from overstory.forests.fitted import FittedForest
from overstory.forests.flat import FlatForest
from overstory.forests.verdicts import Verdicts
from overstory.forests.votes import VoteTable
from overstory.kernels.factored import Factored
from overstory.kernels.leaf_mates import LeafMembers
from overstory.kernels.search import NeighborIndex
from overstory.kernels.voronoi import Partitions
from overstory.layouts.interpolation import StepMean
from overstory.layouts.territory import Territory
from overstory.layouts.tsne import TSNEMap
from overstory.methods.centroid_encoder.batches import Inputs
from overstory.methods.centroid_encoder.estimator import CentroidEncoder
from overstory.methods.centroid_encoder.network import Dense, Network, Networks
from overstory.methods.centroid_encoder.recipe import Recipe
from overstory.methods.geodesic import DiffusionGeodesic
from overstory.methods.mds import MDS, KernelAxes, LandmarkMDS
from overstory.methods.phate import PHATE
from overstory.methods.potential_map import PotentialMap
from overstory.methods.rfphate.estimator import RFPHATE
from overstory.methods.rfphate.refined_map import RefinedMap
from overstory.methods.tsne import TSNE, IsolationTSNE
from overstory.novelty.reference import Reference
from overstory.tables.columns.base import Column
from overstory.tables.preprocessing.blanks import Blanks
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.targets.base import Target


class Record(NamedTuple):
    """`fields` leads from each stored name to the attribute that holds it.

    An estimator's parameters are stored too, under their own names, and it may lack any field.
    """

    kind: type
    fields: dict[str, str]


def _record(kind: type, same: str, **renamed: str) -> Record:
    """`same` lists fields whose attribute has their name; the rest are `stored="attribute"`."""
    return Record(kind, {name: name for name in same.split()} | renamed)


_MAP = (
    "embedding_ schema_ n_features_in_ feature_names_in_ sample_ _target _warnings _reading "
    "_reference _territory"
)
_POTENTIALS = f"{_MAP} kernel_ _map t_ n_landmarks_"
_TSNE = f"{_MAP} kernel_ _map anchor_ exact_ kl_divergence_ n_iter_"
_POINTS = "schema_ space_ points_ _factored"
_NEIGHBORS = f"{_POINTS} _axes _index _one_way"
_SCHEMA = "names by_name columns offsets scales left_out fills"

RECORDS = {
    "RFPHATE": _record(
        RFPHATE, f"{_POTENTIALS} n_estimators_ oob_score_ chance_score_ task_ refined_"
    ),
    "PHATE": _record(PHATE, _POTENTIALS),
    "TSNE": _record(TSNE, _TSNE),
    "IsolationTSNE": _record(IsolationTSNE, f"{_TSNE} psi_"),
    "MDS": _record(MDS, f"{_MAP} kernel_ _map"),
    "DiffusionGeodesic": _record(
        DiffusionGeodesic,
        f"{_MAP} kernel_ anisotropic_ chained_ n_scales_ n_landmarks_ epsilon_ _distances _groups "
        "_step_mean",
    ),
    "CentroidEncoder": _record(
        CentroidEncoder,
        f"{_MAP} classes_ task_ recipe_ assignments_ loss_history_ _inputs _constants _networks",
    ),
    "ForestKernel": _record(
        kernels.ForestKernel,
        "schema_ fitted_ _factored _flat _n_cells _proximities _oob_counts _leaf_weights "
        "_query_weight",
    ),
    "FittedForest": _record(
        FittedForest, "ensemble schema target predictions score shuffled auc verdicts explained"
    ),
    "Verdicts": _record(Verdicts, "predictions confidence support"),
    "Reference": _record(Reference, "schema matrix positions groups sign"),
    "Territory": _record(Territory, "points labels names reads"),
    "AUC": _record(AUC, "mean beats_chance"),
    "IsolationKernel": _record(kernels.IsolationKernel, f"{_POINTS} psi_ hubs_ partitions_ _seed"),
    "GaussianKernel": _record(kernels.GaussianKernel, f"{_NEIGHBORS} perplexity_"),
    "KNNKernel": _record(kernels.KNNKernel, _NEIGHBORS),
    "AdaptiveGaussianKernel": _record(kernels.AdaptiveGaussianKernel, f"{_NEIGHBORS} _widths"),
    "AlphaDecayKernel": _record(kernels.AlphaDecayKernel, _NEIGHBORS),
    "DiffusionKernel": _record(
        kernels.DiffusionKernel, f"{_NEIGHBORS} bandwidth_ epsilon_ _nearest _own _width"
    ),
    "PrecomputedKernel": _record(kernels.PrecomputedKernel, "schema_ _factored _given"),
    "Schema": _record(Schema, _SCHEMA, gaps="missing_counts"),
    "DeferringSchema": _record(PassthroughSchema, f"{_SCHEMA} read", gaps="missing_counts"),
    "Column": _record(Column, "name position kind levels date_format width element"),
    "Space": _record(
        Preprocessor, "scale metric numeric medians centres factors levels unit dtype blanks"
    ),
    "Blanks": _record(Blanks, "losses tolerated of_zeros additive"),
    "Target": _record(Target, "name labelled values classes groups"),
    "FlatForest": _record(
        FlatForest,
        "roots feature threshold children set_starts set_codes unstored",
        gap_side="missing_child",
    ),
    "Ensemble": _record(
        Ensemble,
        "flat features encode leaf_values gains classes estimator baseline boosted importances "
        "link",
    ),
    "Feature": _record(Feature, "name kind levels offset scale"),
    "Encoder": _record(Encoder, "features by_name dtype missing codes_first"),
    "LightGBMEncoder": _record(
        LightGBMEncoder, "features by_name dtype missing codes_first frame_levels"
    ),
    "Factored": _record(Factored, "Q W"),
    "NeighborIndex": _record(NeighborIndex, "points pieces centres metric"),
    "Partitions": _record(Partitions, "pool centres starts index allowances metric"),
    "Landmarks": _record(Landmarks, "sizes pooled"),
    "Potential": _record(Potential, "kind sizes mean_first_step onward mean_last_step"),
    "PotentialMap": _record(PotentialMap, "t landmarks potential potentials squares points"),
    "RefinedMap": _record(RefinedMap, "points predictions members", ballot="vote_table"),
    "LeafMembers": _record(LeafMembers, "starts rows weights"),
    "Ballot": _record(VoteTable, "leaf_values baseline boosted width"),
    "TSNEMap": _record(TSNEMap, "points Z divergence"),
    "StepMean": _record(StepMean, "sums"),
    "KernelAxes": _record(KernelAxes, "centre", cell_places="cell_embedding"),
    "Anchors": _record(LandmarkMDS, "space points weights coordinates"),
    "Inputs": _record(Inputs, "schema space limit centre factor spreads is_sparse"),
    "Recipe": _record(
        Recipe,
        "plain hidden activation epochs batch_size learning_rate weight_decay noise "
        "pretrain_epochs validation_fraction class_noise",
    ),
    "Dense": _record(Dense, "weight bias activation"),
    "Network": _record(Network, "layers"),
    "Networks": _record(Networks, "encoder decoder classifier openings"),
}
