"""Embed texts with a sentence-transformers model that the user has named."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from overstory.errors import InputError, missing_extra
from overstory.runtime import parallel, progress
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array
from overstory.tables.texts.words import without_markup

_PROBE = "The quick brown fox jumps over the lazy dog."
_TEXTS_AT_ONCE = 256
#: No model reads more than this of a text, and cutting it first spares the tokeniser.
_LETTERS_READ = 40_000
#: One run reads its texts several times, so up to this many embeddings are remembered.
_MOST_REMEMBERED = 200_000


@stored("SentenceModel", "name probe")
@dataclass(frozen=True, eq=False)
class SentenceModel:
    """A model's name or folder. `probe`, its embedding of one sentence, tells if it has changed."""

    name: str
    probe: Array

    @classmethod
    def named(cls, name: str) -> "SentenceModel":
        return cls(name, _loaded(name).probe)

    def matrix(self, texts: Sequence[str]) -> Array:
        """Return texts x dimensions. Each row has length 1, or 0 if its text is empty."""
        model = _loaded(self.name)
        if model.probe.shape != self.probe.shape or model.probe @ self.probe < 0.999:
            raise InputError(
                f"The text model '{self.name}' is not the one that this map was fitted with: it "
                "embeds the same sentence differently. Restore that model, or fit the map again."
            )
        return model.embed(texts)

    def _check_stored(self, sizes: Sizes) -> None:
        require(isinstance(self.name, str), "a text model's name")
        sizes.array(self.probe, "float32", "dimensions")


class _Loaded:
    def __init__(self, transformer: Any) -> None:
        self._transformer = transformer
        self._remembered: dict[str, Array] = {}
        self.probe = self._encode([_PROBE])[0]

    def _encode(self, texts: list[str]) -> Array:
        vectors = self._transformer.encode(
            texts, normalize_embeddings=True, show_progress_bar=False
        )
        return np.asarray(vectors, np.float32)

    def embed(self, texts: Sequence[str]) -> Array:
        vectors = np.zeros((len(texts), len(self.probe)), np.float32)
        if len(self._remembered) > _MOST_REMEMBERED:
            self._remembered = {}
        remembered = self._remembered
        cleaned = [" ".join(without_markup(text[:_LETTERS_READ]).split()) for text in texts]
        # Texts of like length go together, since a batch is padded to its longest.
        new = sorted({text for text in cleaned if text and text not in remembered})
        new.sort(key=len)
        with progress.bar("Embedding texts" if new else None, len(new)) as advance, _our_threads():
            for start in range(0, len(new), _TEXTS_AT_ONCE):
                batch = new[start : start + _TEXTS_AT_ONCE]
                remembered.update(zip(batch, self._encode(batch), strict=True))
                advance(len(batch))
        for row, text in enumerate(cleaned):
            if text:
                vectors[row] = remembered[text]
        return vectors


@lru_cache(maxsize=1)
def _loaded(name: str) -> _Loaded:
    try:
        from sentence_transformers import SentenceTransformer
    except ModuleNotFoundError:
        raise missing_extra(f"The text model '{name}'", "sentence-transformers", "text") from None
    try:
        with progress.bar("Loading the text model", 1), _no_other_bars():
            # A model's own code is never run, since a saved map may name any model.
            return _Loaded(SentenceTransformer(name, trust_remote_code=False))
    except (OSError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"Cannot load the text model '{name}'. It must be a folder, or the name of a "
            f"sentence-transformers model that can be downloaded. The cause: {cause}"
        ) from None


@contextmanager
def _our_threads() -> Iterator[None]:
    """Let PyTorch use as many threads as the user has allowed us."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(parallel.width())
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def _no_other_bars() -> Iterator[None]:
    """Keep the library from drawing its own bars over ours, or in a quiet run."""
    from transformers.utils import logging

    were_shown = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        if were_shown:
            logging.enable_progress_bar()
