import runpy

import numba
import pytest
from numba.core import caching

from overstory.runtime import numba_cache


def double(value):
    return 2 * value


def drop_a_class(monkeypatch):
    monkeypatch.delattr(caching, "FunctionCache")


def add_a_parameter(monkeypatch):
    save = caching.IndexDataCacheFile.save
    monkeypatch.setattr(
        caching.IndexDataCacheFile, "save", lambda self, key, data, new=0: save(self, key, data)
    )


def drop_an_attribute(monkeypatch):
    monkeypatch.delattr(caching.CacheImpl, "filename_base")

    def start(self, function):
        with monkeypatch.context() as patch:
            name = property(lambda impl: impl._filename_base)
            patch.setattr(caching.CacheImpl, "filename_base", name, raising=False)
            original(self, function)

    original = caching.Cache.__init__
    monkeypatch.setattr(caching.Cache, "__init__", start)


def test_the_installed_numba_gets_our_cache():
    loop = numba.njit(double)
    numba_cache.keep_on_disk(loop, double)
    assert isinstance(loop._cache, numba_cache._Cache)


@pytest.mark.parametrize("change", [drop_a_class, add_a_parameter, drop_an_attribute])
def test_a_changed_numba_gets_its_ordinary_cache(change, monkeypatch, tmp_path):
    ordinary = caching.FunctionCache
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    change(monkeypatch)
    keep_on_disk = runpy.run_path(numba_cache.__file__)["keep_on_disk"]

    for n_hits in (0, 1):
        loop = numba.njit(double)
        keep_on_disk(loop, double)
        assert type(loop._cache) is ordinary
        assert loop(2) == 4
        assert sum(loop.stats.cache_hits.values()) == n_hits


def test_a_loop_that_is_not_compiled_is_left_alone(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    loop = numba.njit(double)
    numba_cache.keep_on_disk(loop, double)
    assert loop(2) == 4
