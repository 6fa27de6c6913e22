"""The public data sets, by name. docs/benchmarks.md says where each comes from."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

import overstory as ov

_TABLES = {
    "ames": ("ames.csv", "SalePrice"),
    "california": ("california_housing.csv.gz", "median_house_value"),
    "dermatology": ("dermatology.csv", "class"),
    "flights": ("flights.csv.gz", "arr_delay"),
    "german": ("german.csv", "class"),
    "guo": ("guo_qpcr.csv", "stage"),
    "hsmm": ("hsmm.csv.gz", "Hours"),
    "iris": ("iris.csv", "species"),
    "isolet": ("isolet.csv.gz", "letter"),
    "landsat": ("landsat.csv", "classes"),
    "letter": ("letter.csv", "lettr"),
    "mice": ("mice_protein.csv.gz", "class"),
    "optdigits": ("optdigits.csv", "digit"),
    "pendigits": ("pendigits.csv", "digit"),
    "phoneme": ("phoneme.csv", "phoneme"),
    "pima": ("pima.csv", "diabetes"),
    "segment": ("segment.csv", "class"),
    "shuttle": ("shuttle.csv.gz", "Class"),
    "sonar": ("sonar.csv", "Class"),
    "spam": ("spam.csv.gz", "type"),
    "titanic": ("titanic.csv", "Survived"),
    "wdbc": ("wdbc.csv", "diagnosis"),
    "wine": ("wine.csv", "cultivar"),
}
#: These serve only the benchmarks of maps with no label.
_OTHER_TABLES = {"telco": ("telco_churn.csv", "churn")}
#: The time, the event with the value that marks it, and the columns to leave out.
SURVIVAL = {
    "rotterdam": ("dtime", "death", 1, ["pid", "rtime", "recur"]),
    "pbc": ("time", "status", 2, ["id"]),
}
#: The column of text, and the target.
TEXTS = {"food_reviews": ("review", "score"), "banking77": ("text", "category")}

#: Every table that has a target, and the image sets.
LABELLED = sorted([*_TABLES, "coil20", "genomes", "mnist", "usps"])
_MOST_LEARNT = 100_000


def _read_idx(part: str, n_axes: int) -> np.ndarray:
    """Read Fashion-MNIST's images or labels, from where Debian's package puts them."""
    name = f"{part}-{'labels' if n_axes == 1 else 'images'}-idx{n_axes}-ubyte.gz"
    content = gzip.decompress(Path("/usr/share/datasets/fashion-mnist", name).read_bytes())
    return np.frombuffer(content, np.uint8, offset=4 + 4 * n_axes)


def as_it_comes(folder: Path, name: str) -> tuple[pd.DataFrame, pd.Series]:
    """Return all the columns of a table's file but its target, and that."""
    file, target = (_TABLES | _OTHER_TABLES)[name]
    table = ov.read_table(folder / file)
    return table.drop(columns=target), table[target]


def texts_of(folder: Path, name: str) -> tuple[pd.DataFrame, pd.Series]:
    """Return a set's one column of text, and its target."""
    table = pd.read_csv(folder / f"{name}.csv.gz")
    text, target = TEXTS[name]
    return table[[text]], table[target]


def survival_table(folder: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a set's columns, and its outcomes: a `time`, and whether the `event` came then."""
    time, event, marker, unused = SURVIVAL[name]
    table = pd.read_csv(folder / f"{name}.csv")
    outcomes = pd.DataFrame({"time": table[time], "event": table[event] == marker})
    return table.drop(columns=[time, event, *unused]), outcomes


def load(folder: Path, name: str, seed: int = 0) -> tuple[pd.DataFrame, pd.Series]:
    """Return a set's columns and its target. The seed matters only to the sets with noise."""
    rng = np.random.default_rng(seed)
    if name == "noise":
        return pd.DataFrame(rng.normal(size=(600, 50))), pd.Series(rng.integers(3, size=600))
    if name == "noisy iris":
        X, y = load(folder, "iris")
        noise = pd.DataFrame(rng.normal(rng.uniform(-1, 1, 1000), size=(len(X), 1000)))
        return pd.concat([X, noise.add_prefix("noise ")], axis=1), y
    if name == "mnist 50":
        X, y = load(folder, "mnist")
        return pd.DataFrame(PCA(50, random_state=0).fit_transform(X.to_numpy(np.float32) / 255)), y
    if name == "fashion":
        X = np.concatenate([_read_idx(part, n_axes=3) for part in ("train", "t10k")])
        y = np.concatenate([_read_idx(part, n_axes=1) for part in ("train", "t10k")])
        return pd.DataFrame(X.reshape(len(y), -1)), pd.Series(y)
    if name not in _TABLES:
        with np.load(folder / f"{name}.npz") as images:
            return pd.DataFrame(images["X"]), pd.Series(images["y"])

    file, target = _TABLES[name]
    table = ov.read_table(folder / file)
    if name == "titanic":  # the 712 complete rows that the RF-PHATE paper uses
        table = table.drop(columns=["PassengerId", "Name", "Ticket", "Cabin"]).dropna()
    return table.drop(columns=target), table[target]


def split(
    folder: Path, name: str, seed: int
) -> tuple[pd.DataFrame, pd.Series, pd.DataFrame, pd.Series]:
    """Return the training rows and their target, then a held-out random fifth and its target.

    MNIST has its own test rows, and of flights, 100,000 rows are learnt and 25,000 held out.
    """
    X, y = load(folder, name)
    if name == "mice":  # the other columns name the mouse, or spell out its class
        X = X.select_dtypes("number")
    order = np.random.default_rng(seed).permutation(np.flatnonzero(y.notna()))
    order = order[: _MOST_LEARNT * 5 // 4]
    held_out, learnt = np.split(order, [len(order) // 5])
    if name == "mnist":
        learnt, held_out = np.split(np.arange(len(y)), [60_000])
    return X.iloc[learnt], y.iloc[learnt], X.iloc[held_out], y.iloc[held_out]


def arrays(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a table of classes as float32 rows, which UMAP's quick search needs, and codes."""
    X, y = load(folder, name)
    if name in ("letter", "shuttle"):  # so that any of the rows are a fair sample
        order = np.random.default_rng(0).permutation(len(X))
        X, y = X.iloc[order], y.iloc[order]
    return np.ascontiguousarray(X, np.float32), np.unique(y, return_inverse=True)[1]
