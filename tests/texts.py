"""Made-up messages, whose words follow their topics."""

import numpy as np
import pandas as pd

TOPICS = {
    "billing": "refund invoice charged payment receipt overcharged",
    "delivery": "parcel courier shipping late tracking warehouse",
    "account": "password login locked email reset username",
}
FILLERS = "i my the please help need have today again still why you can about this is not"


def messages(n_rows, seed=0, n_topic_words=3):
    """Return a table with a `message`, an `age` that means nothing, and the `topic`."""
    rng = np.random.default_rng(seed)
    topics = rng.choice(list(TOPICS), n_rows)
    texts = []
    for topic in topics:
        words = [*rng.choice(TOPICS[topic].split(), n_topic_words), *rng.choice(FILLERS.split(), 6)]
        texts.append(" ".join(rng.permutation(words)))
    return pd.DataFrame({"message": texts, "age": rng.normal(40, 9, n_rows), "topic": topics})


def random_words(n_rows, seed=0, n_words=2000):
    rng = np.random.default_rng(seed)
    words = ["".join(rng.choice(list("abcdefghiklmnoprstuv"), 5)) for _ in range(n_words)]
    return pd.Series([" ".join(rng.choice(words, 12)) for _ in range(n_rows)], name="message")
