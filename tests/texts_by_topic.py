"""Short messages on three topics, on many, and on none."""

import numpy as np
import pandas as pd

TOPICS = ["exchange rate", "top up", "password"]
_WORDS = [
    "euros dollars currency abroad pounds yen travel convert francs pesos",
    "wallet balance deposit cheque cash funds limit salary savings transfer",
    "login locked reset forgot code secure email phone verify access",
]
_FILLER = ["please", "thanks", "today", "order", "hello", "account", "morning", "question"]


def messages(rng, n_rows=300):
    """Row i is on topic i % 3."""
    texts = [
        f"{' '.join(rng.choice(_FILLER, 3))} about the {TOPICS[row % 3]}, "
        f"and {' or '.join(rng.choice(_WORDS[row % 3].split(), 6))}"
        for row in range(n_rows)
    ]
    return pd.DataFrame({"message": texts})


def _vocabulary(rng, n_words):
    return ["".join(rng.choice(list("abcdefghiklmnoprstu"), 6)) for _ in range(n_words)]


def overlapping_topics(rng, n_topics, n_rows, n_words):
    """Row i is on topic i % n_topics. The fewer the words, the more of them the topics share."""
    vocabulary = _vocabulary(rng, n_words)
    topics = [rng.choice(vocabulary, 10, replace=False) for _ in range(n_topics)]
    shares = 1 / np.arange(1, n_words + 1)
    filler = rng.choice(vocabulary, (n_rows, 5), p=shares / shares.sum())
    texts = [
        " ".join([*rng.choice(topics[row % n_topics], 4), *filler[row]]) for row in range(n_rows)
    ]
    return pd.DataFrame({"message": texts})


def random_words(rng, n_rows, n_words=500):
    """The words are as unevenly common as a language's."""
    vocabulary = _vocabulary(rng, n_words)
    shares = 1 / np.arange(1, n_words + 1)
    lengths = rng.integers(6, 20, n_rows)
    texts = [" ".join(rng.choice(vocabulary, size, p=shares / shares.sum())) for size in lengths]
    return pd.DataFrame({"message": texts})
