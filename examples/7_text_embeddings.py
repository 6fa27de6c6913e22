"""
Text embeddings
===============

**How do I map embeddings that I already have?** Put them in a column of vectors, which is mapped by
cosine distance. This example makes up short messages and embeds them by their words. Vectors from a
language model go in the same way. If you have only the text, you need no embeddings: see the guide
:doc:`/guides/text`.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import TfidfVectorizer

import overstory as ov

WORDS = {
    "billing": "invoice refund charge card payment receipt price tax",
    "delivery": "parcel courier late tracking address box damaged depot",
    "account": "password login email locked reset profile code username",
}
COMMON = "please help today again order thanks still need cannot my"

rng = np.random.default_rng(0)
messages = pd.DataFrame({"topic": rng.choice(list(WORDS), 600)})
messages["text"] = [
    " ".join([*rng.choice(WORDS[topic].split(), 5), *rng.choice(COMMON.split(), 4)])
    for topic in messages["topic"]
]
messages["vector"] = list(TfidfVectorizer().fit_transform(messages["text"]).toarray())

model = ov.IsolationTSNE().fit(messages[["vector"]])
figure, axes = plt.subplots(figsize=(6.5, 4.6), layout="constrained")
ov.plots.scatter(model, messages, color="topic", ax=axes)

# %%
# The map never saw the topics, and finds them. A rule on a vector's elements would mean little, so
# the regions are described by the table's other columns, such as the text.

found = ov.explain(model, messages[["vector", "text"]])
print(found.regions[["name", "size"]])

# %%
# You can also read a message beside those most like it.

print(messages["text"][0])
print(found.similar(0, k=3)[["similarity", "text"]])
