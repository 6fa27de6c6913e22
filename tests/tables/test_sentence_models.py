"""A named sentence model reads the texts, and a saved map says which."""

import sys

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.tables.texts import sentences
from tests.extras import require, unavailable
from tests.texts import messages

NAME = "sentence-transformers/all-MiniLM-L6-v2"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fitted():
    require("sentence_transformers")
    try:
        sentences.SentenceModel.named(NAME)
    except ov.InputError as error:
        unavailable(str(error))
    table = messages(150)
    return ov.RFPHATE(text_model=NAME).fit(table[["message"]], table["topic"])


def test_words_that_training_never_saw_are_understood(fitted, tmp_path):
    texts = [
        "Reimburse that bill",
        "Our package never arrived by mail",
        "Cannot sign in, forgot PIN",
    ]
    new = pd.DataFrame({"message": texts})
    assert fitted.predict(new).tolist() == ["billing", "delivery", "account"]
    ov.save(fitted, tmp_path / "model.overstory")
    sentences._loaded.cache_clear()
    points = ov.load(tmp_path / "model.overstory").transform(new)
    np.testing.assert_allclose(points, fitted.transform(new), atol=1e-4)


def test_a_folder_serves_until_its_model_changes(fitted, tmp_path):
    transformer = require("sentence_transformers").SentenceTransformer(NAME)
    transformer.save(str(tmp_path))
    table = messages(60)[["message"]]
    model = ov.MDS(text_model=tmp_path).fit(table)
    ov.save(model, tmp_path / "model.overstory")
    next(transformer.parameters()).data.neg_()
    transformer.save(str(tmp_path))
    sentences._loaded.cache_clear()
    with pytest.raises(ov.InputError, match="not the one that this map was fitted with"):
        ov.load(tmp_path / "model.overstory").transform(table)


def test_an_empty_folder_is_refused(fitted, tmp_path):
    with pytest.raises(ov.InputError, match="Cannot load the text model"):
        ov.MDS(text_model=tmp_path).fit(messages(60))


def test_a_saved_map_says_what_to_install(fitted, tmp_path, monkeypatch):
    ov.save(fitted, tmp_path / "model.overstory")
    sentences._loaded.cache_clear()
    monkeypatch.setitem(sys.modules, "sentence_transformers", None)
    model = ov.load(tmp_path / "model.overstory")
    with pytest.raises(ov.InputError, match=r"all-MiniLM-L6-v2.*pip install 'overstory\[text\]'"):
        model.transform(messages(5))
