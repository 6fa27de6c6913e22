"""The words that push a text's prediction most, read from the linear model behind its scores."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.categories import level_name
from overstory.tables.columns.text import TextColumn
from overstory.tables.groups import groups_of
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target
from overstory.tables.texts.scores import LabelScores
from overstory.tables.texts.vocabulary import STEM

#: A text's name, a word or pair, the class or end that it pushes towards, and how hard.
Word = tuple[str, str, str, float]

_MOST_WORDS = 10
_FEWEST_TEXTS = 5
#: A word is left out if its weight is under this share of the strongest that pushes its way.
_LEAST_SHARE = 0.1
#: The standard errors by which a text's scores must agree with the target, and with one class.
#: Folds learn from each other's labels, so by chance the first varies about 1.4 times as widely.
_CLEAR, _CLEAR_FOR_A_CLASS = 4.5, 2.0
_ROWS_JUDGED = 20_000
_NEGATIONS = frozenset({"no", "not", "never", "nothing", "cannot", "cant"})


class _Phrases(NamedTuple):
    """Real words and pairs, and their weights as phrases x outputs."""

    names: list[str]
    weights: Array


def telling_words(schema: Schema, matrix: Matrix, target: Target) -> tuple[Word, ...]:
    """Return the strongest words of each text that predicts the target of the matrix's rows."""
    words: list[Word] = []
    for text in schema.texts:
        directions = list(_directions(text, schema, matrix, target))
        if text.scores is None or not directions:
            continue
        phrases = _real_phrases(text.scores)
        for towards, output, sign in directions:
            strongest = _strongest(phrases.names, sign * phrases.weights[:, output])
            words += [(text.name, word, towards, weight) for word, weight in strongest]
    return tuple(words)


def topic_columns(text: TextColumn, schema: Schema) -> list[int]:
    """Return the matrix's columns that hold a text's topics."""
    scores = score_columns(text, schema)
    members = [at for at, position in enumerate(schema.positions) if position == text.position]
    return [at for at in members if at not in scores]


def score_columns(text: TextColumn, schema: Schema) -> dict[int, int]:
    """Return the matrix's columns that hold a text's scores, and which score each holds."""
    n_topics = text.width - (0 if text.scores is None else text.scores.width)
    return {
        at: element - n_topics
        for at, column in enumerate(schema.columns)
        if column.position == text.position and (element := column.element or 0) >= n_topics
    }


def term_weights(scores: LabelScores) -> Array:
    """Return terms x outputs: each term's push, times the spread of its presence in the texts."""
    return _pushes(scores) * _spread(_shares(scores))[:, None]


def _pushes(scores: LabelScores) -> Array:
    idf = scores.phrases.weights
    return scores.coefficients[: len(idf)] * idf[:, None]


def _shares(scores: LabelScores) -> Array:
    """Return the share of the texts that have each term, which its weight records."""
    return np.exp(1 - scores.phrases.weights)


def _spread(shares: Array) -> Array:
    return np.sqrt((shares * (1 - shares)).clip(0))


def _directions(
    text: TextColumn, schema: Schema, matrix: Matrix, target: Target
) -> Iterator[tuple[str, int, int]]:
    """Yield the name, output and sign of each class, or end, that the text tells out of fold."""
    if text.scores is None:
        return
    n_outputs = text.scores.coefficients.shape[1]
    if target.n_strata > max(n_outputs, 2):  # Several classes share each output.
        return
    overall, by_output = _agreement(text, schema, matrix, target)
    if overall < _CLEAR:
        return
    names = ["low", "high"]
    if target.is_categorical:
        names = list(map(level_name, target.decode(np.arange(target.n_strata))))
    if n_outputs == 1:
        yield from [(names[1], 0, 1), (names[0], 0, -1)]
    else:
        clear = np.flatnonzero(by_output >= _CLEAR_FOR_A_CLASS).tolist()
        yield from ((names[at], at, 1) for at in clear)


def _agreement(
    text: TextColumn, schema: Schema, matrix: Matrix, target: Target
) -> tuple[float, Array]:
    """Return the covariance of scores and target in standard errors: in all, and by output."""
    scores = text.scores
    assert scores is not None
    elements = score_columns(text, schema)
    sample = np.random.default_rng(0).permutation(len(target.values))[:_ROWS_JUDGED]
    rows = np.flatnonzero(target.labelled)[sample]
    values = matrix[rows][:, list(elements)]
    values = (values if isinstance(values, np.ndarray) else values.toarray()).astype(float)
    mixing = np.ones((1, 1)) if scores.mixing is None else scores.mixing
    guesses = values @ mixing[:, list(elements.values())].T
    truth = target.as_outputs(max(len(mixing), 2))[sample].toarray()
    products = (guesses - guesses.mean(axis=0)) * (truth - truth.mean(axis=0))
    if (groups := groups_of(target.groups, rows)) is not None:
        by_row, products = products, np.zeros((groups.max() + 1, products.shape[1]))
        np.add.at(products, groups, by_row)

    def standard_errors(terms: Array) -> Array:
        return terms.sum(axis=0) / (np.sqrt((terms**2).sum(axis=0)) + 1e-30)

    return float(standard_errors(products.sum(axis=1))), standard_errors(products)


def _real_phrases(scores: LabelScores) -> _Phrases:
    """Return the terms that someone wrote. A stem's push goes to the words that begin with it."""
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

    terms = scores.phrases.terms
    positions = {term: at for at, term in enumerate(terms)}
    pushes = _pushes(scores)
    shares = _shares(scores)
    for at, term in enumerate(terms):
        if len(term) > STEM and " " not in term and term[:STEM] in positions:
            pushes[at] += pushes[positions[term[:STEM]]]
            shares[positions[term[:STEM]]] -= shares[at]
    # Pairs are made of whole words, so a term of a stem's length is a word if a pair holds it.
    whole_words = {word for term in terms if " " in term for word in term.split(" ")}
    empty_words = ENGLISH_STOP_WORDS - _NEGATIONS | {"i", "a"}

    def is_shown(term: str) -> bool:
        words = term.split(" ")
        if len(words) == 1 and len(term) == STEM and term not in whole_words:
            return False
        return not ({"!", "?"} & set(words) or empty_words.issuperset(words))

    is_common = shares * len(scores.hashes) >= _FEWEST_TEXTS
    shown = [at for at in np.flatnonzero(is_common).tolist() if is_shown(terms[at])]
    names = [_written(terms[at]) for at in shown]
    return _Phrases(names, pushes[shown] * _spread(shares[shown])[:, None])


def _written(term: str) -> str:
    """Two letters of a script that has no spaces are written with none."""
    is_two_letters = len(term) == 3 and term[1] == " " and min(term[0], term[2]) >= "\u0e00"
    return term[::2] if is_two_letters else term


def _strongest(names: list[str], weights: Array) -> list[tuple[str, float]]:
    """Return the phrases of most weight, less those that repeat a stronger one's only word."""
    chosen: list[tuple[str, float]] = []
    said: set[str] = set()
    for at in np.argsort(-weights, kind="stable")[: 10 * _MOST_WORDS]:
        if weights[at] <= max(_LEAST_SHARE * weights.max(), 0) or len(chosen) == _MOST_WORDS:
            break
        words = names[at].split(" ")
        stems = {word[:STEM] for word in words if len(words) == 1 or word not in _NEGATIONS}
        if not stems & said:
            chosen.append((names[at], float(weights[at])))
            if len(words) == 1:
                said |= stems
    return chosen
