"""What a model file may hold. Nothing but these types, with these fields, is ever built from one.

The names are part of the format. To rename an attribute or change what it means, raise
`archive.FORMAT`, and convert older files as they load.
"""

from typing import NamedTuple

from overstory import kernels
from overstory.diffusion.potential import Potential
from overstory.diffusion.walk import Landmarks
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Encoder, Feature
from overstory.forests.flat import FlatForest
from overstory.kernels.factored import Factored
from overstory.kernels.search import NeighborIndex
from overstory.kernels.voronoi import Partitions
from overstory.layouts.interpolation import StepMean
from overstory.layouts.tsne import TSNEMap
from overstory.methods.centroid_encoder import CentroidEncoder
from overstory.methods.geodesic import DiffusionGeodesic
from overstory.methods.mds import MDS, Anchors, KernelAxes
from overstory.methods.phate import PHATE
from overstory.methods.potential_map import PotentialMap
from overstory.methods.rfphate import RFPHATE
from overstory.methods.tsne import TSNE, IsolationTSNE
from overstory.neural.feed import Inputs
from overstory.neural.network import Dense, Network, Networks
from overstory.neural.recipe import Recipe
from overstory.tables.columns import Column
from overstory.tables.schema import DeferringSchema, Schema
from overstory.tables.space import Space
from overstory.tables.target import Target


class Record(NamedTuple):
    """An estimator's parameters are stored too, and it may lack any of its `fields`."""

    kind: type
    fields: str


_MAP = "embedding_ schema_ n_features_in_ feature_names_in_ sample_ _target _warnings"
_POTENTIALS = f"{_MAP} kernel_ _map t_ n_landmarks_"
_TSNE = f"{_MAP} kernel_ _map exact_ kl_divergence_ n_iter_"
_POINTS = "schema_ space_ points_ _factored"
_NEIGHBORS = f"{_POINTS} _axes _index _one_way"
_SCHEMA = "names by_name columns offsets scales left_out gaps"

RECORDS = {
    "RFPHATE": Record(
        RFPHATE, f"{_POTENTIALS} forest_ n_estimators_ oob_score_ chance_score_ task_"
    ),
    "PHATE": Record(PHATE, _POTENTIALS),
    "TSNE": Record(TSNE, _TSNE),
    "IsolationTSNE": Record(IsolationTSNE, f"{_TSNE} psi_"),
    "MDS": Record(MDS, f"{_MAP} kernel_ _map"),
    "DiffusionGeodesic": Record(
        DiffusionGeodesic,
        f"{_MAP} kernel_ n_scales_ n_landmarks_ epsilon_ _distances _groups _step_mean",
    ),
    "CentroidEncoder": Record(
        CentroidEncoder,
        f"{_MAP} classes_ task_ recipe_ assignments_ loss_history_ _inputs _constants _networks",
    ),
    "ForestKernel": Record(
        kernels.ForestKernel,
        "schema_ target_ forest_ oob_score_ _factored _flat _n_cells _read _proximities "
        "_oob_counts _out_of_bag _predicted _shuffled _seed",
    ),
    "IsolationKernel": Record(kernels.IsolationKernel, f"{_POINTS} psi_ partitions_ _seed"),
    "GaussianKernel": Record(kernels.GaussianKernel, f"{_NEIGHBORS} perplexity_"),
    "KNNKernel": Record(kernels.KNNKernel, _NEIGHBORS),
    "AdaptiveGaussianKernel": Record(kernels.AdaptiveGaussianKernel, f"{_NEIGHBORS} _widths"),
    "AlphaDecayKernel": Record(kernels.AlphaDecayKernel, _NEIGHBORS),
    "DiffusionKernel": Record(
        kernels.DiffusionKernel, f"{_NEIGHBORS} bandwidth_ epsilon_ _nearest _own _width"
    ),
    "PrecomputedKernel": Record(kernels.PrecomputedKernel, "schema_ _factored _given"),
    "Schema": Record(Schema, _SCHEMA),
    "DeferringSchema": Record(DeferringSchema, f"{_SCHEMA} read"),
    "Column": Record(Column, "name position kind levels date_format"),
    "Space": Record(Space, "scale metric numeric medians centres factors levels unit dtype"),
    "Target": Record(Target, "name labelled values classes"),
    "FlatForest": Record(
        FlatForest, "roots feature threshold children gap_side set_starts set_codes unstored"
    ),
    "Ensemble": Record(
        Ensemble,
        "flat features encode leaf_values gains classes estimator baseline boosted importances",
    ),
    "Feature": Record(Feature, "name kind levels offset scale"),
    "Encoder": Record(Encoder, "features by_name dtype missing codes_first"),
    "Factored": Record(Factored, "Q W"),
    "NeighborIndex": Record(NeighborIndex, "points pieces centres"),
    "Partitions": Record(Partitions, "pool centres starts index"),
    "Landmarks": Record(Landmarks, "sizes pooled"),
    "Potential": Record(Potential, "kind sizes mean_first_step onward mean_last_step"),
    "PotentialMap": Record(PotentialMap, "t landmarks potential potentials squares points"),
    "TSNEMap": Record(TSNEMap, "points Z divergence"),
    "StepMean": Record(StepMean, "sums"),
    "KernelAxes": Record(KernelAxes, "cell_places centre"),
    "Anchors": Record(Anchors, "space points weights coordinates"),
    "Inputs": Record(Inputs, "schema space limit centre factor spreads is_sparse"),
    "Recipe": Record(
        Recipe,
        "plain hidden activation epochs batch_size learning_rate weight_decay noise "
        "pretrain_epochs validation_fraction",
    ),
    "Dense": Record(Dense, "weight bias activation"),
    "Network": Record(Network, "layers"),
    "Networks": Record(Networks, "encoder decoder classifier openings"),
}
