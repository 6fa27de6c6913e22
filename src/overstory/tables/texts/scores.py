"""What a linear model makes of a text's label, learnt so that no text sees its own.

The texts are dealt into folds, and each is scored by a ridge regression on the other folds. Those
scores are kept, by the texts' hashes, so that a training row is encoded alike every time. Any
other text is scored by the mean of the folds' models.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import softmax

from overstory.runtime import parallel
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix
from overstory.tables.texts.sentences import SentenceModel
from overstory.tables.texts.vocabulary import Vocabulary

#: The fold of a text from which nothing is learnt.
NO_FOLD = -1
_MOST_TERMS = 100_000
_MOST_COEFFICIENTS = 4_000_000
#: The scores of more classes than this are mixed at random into so many columns.
_MOST_SCORES = 32
#: Turns differences between the classes' scores, which run from 0 to 1, into odds.
_SHARPNESS = 10
_PENALTY = 1.0
_MOST_STEPS = 30
_TOLERANCE = 0.01


@stored("LabelScores", "phrases sentences coefficients intercepts mixing hashes known")
@dataclass(frozen=True, eq=False)
class LabelScores:
    """`coefficients` has a row for each of the `phrases`, and then each of a model's dimensions."""

    phrases: Vocabulary
    sentences: SentenceModel | None
    coefficients: Array
    intercepts: Array
    #: Classes x scores, if there are several outputs.
    mixing: Array | None
    #: The sorted hashes of the texts that were learnt from, and each one's scores out of fold.
    hashes: Array
    known: Array

    @classmethod
    def of(
        cls,
        texts: Sequence[str],
        outputs: Array,
        counts: Array,
        folds: Array,
        sentences: SentenceModel | None,
    ) -> "LabelScores":
        """For each distinct text, `outputs` is the mean over its `counts` labelled rows."""
        n_outputs = outputs.shape[1]
        phrases = Vocabulary.of(texts, "phrases", min(_MOST_TERMS, _MOST_COEFFICIENTS // n_outputs))
        terms = phrases.matrix(texts)
        vectors = np.zeros((len(texts), 0), np.float32)
        if sentences is not None:
            vectors = sentences.matrix(texts)
        is_learnt = (folds != NO_FOLD) & (counts > 0)
        scores = np.zeros_like(outputs)

        def fit_without(fold: int) -> tuple[Array, Array]:
            rows = np.flatnonzero(is_learnt & (folds != fold))
            # The root keeps a text that many rows repeat from outweighing all the others.
            weights = np.sqrt(counts[rows], dtype=np.float32)
            fitted = ridge(terms[rows], vectors[rows], outputs[rows], weights)
            rows = np.flatnonzero(folds == fold)
            scores[rows] = _times(terms[rows], vectors[rows], fitted[0]) + fitted[1]
            return fitted

        models = parallel.each(fit_without, np.unique(folds[is_learnt]), "Learning from the text")
        coefficients, intercepts = (np.mean(parts, axis=0) for parts in zip(*models, strict=True))
        hashes = _hashes(texts)
        scored = np.flatnonzero(np.isin(folds, folds[is_learnt]))
        scored = scored[hashes[scored].argsort()]
        mixing = _mixing(n_outputs)
        model = cls(phrases, sentences, coefficients, intercepts, mixing, hashes[scored], scores)
        return replace(model, known=model._mixed(scores[scored]))

    @property
    def width(self) -> int:
        return self.known.shape[1]

    def matrix(self, texts: Sequence[str]) -> Array:
        """Return texts x scores."""
        hashes = _hashes(texts)
        positions = np.searchsorted(self.hashes, hashes).clip(0, len(self.hashes) - 1)
        scores = self.known[positions]
        is_new = self.hashes[positions] != hashes
        if new := [texts[position] for position in np.flatnonzero(is_new).tolist()]:
            vectors = np.zeros((len(new), 0))
            if self.sentences is not None:
                vectors = self.sentences.matrix(new).astype(float)
            outputs = _times(self.phrases.matrix(new), vectors, self.coefficients)
            scores[is_new] = self._mixed(outputs + self.intercepts)
        return scores

    def _mixed(self, outputs: Array) -> Array:
        if self.mixing is not None:
            outputs = softmax(_SHARPNESS * outputs.astype(float), axis=1) @ self.mixing
        return outputs.astype(np.float32)

    def _check_stored(self, sizes: Sizes) -> None:
        n_dimensions = 0 if self.sentences is None else len(self.sentences.probe)
        sizes.array(self.coefficients, "float", len(self.phrases.terms) + n_dimensions, "outputs")
        sizes.array(self.intercepts, "float", "outputs")
        sizes.array(self.hashes, "int", "texts")
        sizes.array(self.known, "float32", "texts", "outputs" if self.mixing is None else "scores")
        sizes.optional(self.mixing, "float", "outputs", "scores")
        require(len(self.hashes), "no texts")


def _hashes(texts: Sequence[str]) -> Array:
    encoded = [text.encode(errors="surrogatepass") for text in texts]
    return pd.util.hash_array(np.array(encoded, object), categorize=False).view(np.int64)


def _mixing(n_outputs: int) -> Array | None:
    """A tree needs a split for each class that has a column to itself, and few for mixed ones."""
    if n_outputs == 1:
        return None
    if n_outputs <= _MOST_SCORES // 4:
        return np.eye(n_outputs)
    return np.random.default_rng(0).normal(size=(n_outputs, _MOST_SCORES))


def _times(terms: Matrix, vectors: Array, coefficients: Array) -> Array:
    """Multiply the terms and the vectors, as one matrix side by side, by the coefficients."""
    product = terms @ coefficients[: terms.shape[1]]
    return product + vectors @ coefficients[terms.shape[1] :] if vectors.shape[1] else product


def ridge(terms: Matrix, vectors: Array, outputs: Array, weights: Array) -> tuple[Array, Array]:
    """Return the coefficients and intercepts of a weighted ridge regression.

    Conjugate gradients solve for all the outputs at once. scikit-learn takes them one by one,
    which for sparse rows and many classes is several times as slow.
    """
    shares = weights / (weights.sum() or 1)
    transposed = sparse.csr_array(terms.T)

    def gradient_of(errors: Array) -> Array:
        errors = weights[:, None] * (errors - shares @ errors)
        return np.vstack([transposed @ errors, vectors.T @ errors])

    residual = gradient_of(outputs)
    # Dividing by the diagonal evens out rare and common terms, which saves half of the steps.
    diagonal = np.concatenate([transposed.power(2) @ weights, weights @ vectors**2]) + _PENALTY
    direction = residual / diagonal[:, None]
    coefficients = np.zeros_like(residual)
    norms = first_norms = np.einsum("ij,ij->j", residual, direction) + 1e-30
    for _ in range(_MOST_STEPS):
        image = gradient_of(_times(terms, vectors, direction)) + _PENALTY * direction
        step = norms / (np.einsum("ij,ij->j", direction, image) + 1e-30)
        coefficients += step * direction
        residual -= step * image
        previous_norms = norms
        evened = residual / diagonal[:, None]
        norms = np.einsum("ij,ij->j", residual, evened) + 1e-30
        if norms.sum() <= _TOLERANCE**2 * first_norms.sum():
            break
        direction = evened + norms / previous_norms * direction
    return coefficients, shares @ (outputs - _times(terms, vectors, coefficients))
