"""Read a report back, and work out with pandas what it should say."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from pypdf import PdfReader

from overstory.support.percentages import percent


def pages_of(pdf):
    """Return the text of each page of a file or of some bytes, with its lines run together."""
    reader = PdfReader(io.BytesIO(pdf if isinstance(pdf, bytes) else Path(pdf).read_bytes()))
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def text_of(pdf):
    pages = pages_of(pdf)
    assert 1 <= len(pages) <= 2
    return " ".join(pages)


def shops(n_rows=300, seed=0):
    """Three kinds of shop, with a target of each kind."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(3, n_rows, p=[0.5, 0.3, 0.2])
    lasted = rng.exponential(np.array([900, 300, 60])[kind]).round() + 1
    return pd.DataFrame(
        {
            "format": np.array(["kiosk", "market", "depot"])[kind],
            "floor": rng.normal(np.array([20, 200, 900])[kind], 5).round(1),
            "staff": rng.normal(np.array([5, 40, 20])[kind], 1).round(1),
            "noise": rng.normal(size=n_rows).round(2),
            "closed": np.where(rng.random(n_rows) < np.array([0.03, 0.2, 0.95])[kind], "yes", "no"),
            "sales": rng.normal(np.array([2000, 9000, 30000])[kind], 300).round(),
            "days": np.minimum(lasted, 1000),
            "sold": (lasted < 1000).astype(int),
        }
    )


def size_in_words(members):
    return f"{members.sum():,} ({percent(members.mean())})"


def share_in_words(values, label, members):
    inside, overall = (values[members] == label).mean(), (values == label).mean()
    return f"{percent(inside)} {values.name} = {label} (all rows: {percent(overall)})"


def mean_in_words(values, members):
    return f"mean {values.name} {values[members].mean():,.0f} (all rows: {values.mean():,.0f})"


def in_order(text, phrases):
    """Assert that each phrase comes after the one before it."""
    at = 0
    for phrase in phrases:
        assert phrase in text[at:], phrase
        at = text.index(phrase, at) + len(phrase)
