import zlib

import pytest

from overstory.explorer import page


@pytest.mark.parametrize("size", [1, 1000, 2500])
def test_a_payload_that_is_compressed_in_parts_is_one_stream(rng, monkeypatch, size):
    monkeypatch.setattr(page, "_BYTES_AT_ONCE", 500)
    data = rng.integers(4, size=size, dtype="uint8").tobytes()
    assert zlib.decompress(page._compressed(data, 1)) == data
