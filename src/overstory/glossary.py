"""The parameters and attributes that several public names share, each described once."""

SHARED = """
n_components : int
    The dimensions of the map.
kernel : kernel, "precomputed" or None
    One of `overstory.kernels`, which says how alike two rows are. With "precomputed", `X` holds
    the similarities. None is this method's usual kernel, with the settings given here.
metric : {"auto", "euclidean", "cosine", "manhattan", "correlation", "jaccard", "precomputed"}
    How to measure distances. "auto" is "cosine" if all that is used is one column of vectors, and
    otherwise "euclidean". With "precomputed", `X` holds each row's distances to the training rows.
scale : {"auto", "range", "standard", "none"}
    Divide each column by its range, by its standard deviation, or by nothing. "auto" is "none" for
    a table of numbers, and "range" if it has text or dates.
n_pca : int or None
    Measure distances along only this many principal components.
n_landmarks : int or "auto"
    The groups of rows that stand for a long table. "auto" is exact up to 2,000 rows, and uses
    1,000 landmarks above that. As many as there are rows is exact.
t : int or "auto"
    Steps of diffusion. "auto" is the knee of the walk's von Neumann entropy, or twice that among
    the landmarks of a kernel of near neighbours.
potential : {"log", "sqrt"}
    The transform of the walk's chances, between whose rows distances are measured.
n_estimators : int or "auto"
    The number of trees. "auto" grows more for wide tables and fewer for long ones.
proximity : {"oob-kerf", "gap", "oob", "all", "kerf"}
    How shared leaves are counted. "all" and "kerf" memorise the labels, and warn of it.
max_features : int, float, "sqrt", "log2" or "auto"
    Columns tried at each split. "auto" is the square root for classes, and a third for numbers.
forest : tree ensemble or None
    Your own model, of any kind that `overstory.forest_paths` reads. An unfitted one is copied and
    fitted. A fitted one is used as it is: if it has out-of-bag rows, it must have learnt from the
    labelled rows in their order. If it has none, as a booster does, the proximity is "kerf".
task : {"auto", "classification", "regression"}
    Whether the target holds classes or numbers.
psi : int, list of int or "auto"
    Centres in a partition. Few separate clusters, and many keep neighbours. A list shares the
    partitions among its values. "auto" is such a list, and also allows for hubs.
n_partitions : int
    The number of random partitions.
perplexity : float
    The effective number of each row's neighbours.
anchor : float or "auto"
    How strongly the map is held to the shape of metric MDS, which keeps distances: from 0, the
    paper's map, to 1. "auto" falls from 0.03 as the rows grow, so as to give up few neighbours.
max_iter : int or "auto"
    Steps of descent, the first fifth with exaggerated attraction. "auto" is 500, or for an
    anchored map of over 10,000 rows, down to 200.
exact : bool or "auto"
    Sum over all pairs of rows at each step. "auto" does so up to 1,500 rows.
epsilon : float or "auto"
    The bandwidth, as a squared distance in the units that `scale` leaves. With an adaptive
    bandwidth, it is the median row's.
bandwidth : {"auto", "fixed", "adaptive"}
    One for all rows, or one for each region. "auto" is fixed when `epsilon` is a number.
n_neighbors : int
    The number of each row's neighbours that count.
n_jobs : int or None
    Threads; -1 is all. The result does not depend on it.
random_state : int, RandomState or None
    The seed. One seed gives one result on one machine.
verbose : bool
    Show progress.
X : table
    A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold text, dates
    and missing values.
y : array-like or None
    Each row's class or number, with a missing value where there is no label.
groups : array-like or None
    Each row's subject, if some have several rows. No row is then judged by others of its group.
model : estimator
    Any of Overstory's maps, fitted.
table : table
    The rows on which the model was fitted, in order. A frame may have more columns. If the model
    learnt from a sample of a table, it may be that whole table.
target : str, array-like or None
    A column's name, or a value for each row, by which to colour and judge the map. A model that
    learnt from a target uses its own.
new : table, (table, array-like) or None
    More rows to place on the map, with their target if it is known.
leave_out : list of str
    Columns whose values must be in no page, rule or name.
title : str
    The page's heading.
color : str or None
    The column or gene that colours the map at first.
show : list of str
    Columns or genes that the page must hold, however wide the table is.
layer : str or None
    In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca".
points : array of shape (rows, dimensions)
    A map, from any library.
labels : array-like
    Each row's class. Rows with none are skipped.
held_out_points : array of shape (rows, dimensions)
    The locations of rows that the map did not learn from.
held_out_labels : array-like
    Their classes.
options : keywords
    `metric` and `scale`, which should be the map's own and are "auto" by default; `max_rows`, past
    which (2,000) a random sample of the rows is scored; `random_state` (0); and `n_jobs` (-1).
paths : ForestPaths or fitted forest
    What `overstory.forest_paths` returns, or anything that it takes.
feature : str
    The name of a feature.
rank : int
    A depth in the trees. The root has rank 1.
ranks : int
    How many ranks to draw.
min_share : float
    Hide links with less than this share of the flow.
by_class : bool
    Draw a panel for each predicted class.
embedding_ : array of shape (rows, n_components)
    The training rows' locations.
schema_ : Schema
    What became of each column. Its `left_out` says why any took no part.
kernel_ : kernel
    The fitted kernel.
n_landmarks_ : int
    The number of landmarks, or of rows if nothing was approximated.
t_ : int
    The steps of diffusion that were taken.
task_ : str
    "classification" or "regression".
anchor_ : float
    The anchor's strength.
kl_divergence_ : float
    The loss at the end of the descent.
exact_ : bool
    Whether all pairs were summed.
psi_ : list of int
    The centres in a partition that were used.
"""
