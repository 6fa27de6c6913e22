"""A real cluster of two worker processes, on loopback."""

import json
import os
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.distributed.lazy import draw
from overstory.distributed.workers import compute
from overstory.files.formats.parquet import pieces
from overstory.methods.registry import make
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.reading import read_target
from tests.extras import require, require_for

dask, distributed, da, dd = map(require, ("dask", "distributed", "dask.array", "dask.dataframe"))


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def table(rng):
    """Sorted by class, so that the first partitions are no fair sample."""
    kinds = np.repeat(["a", "b", "c", "rare"], [400, 400, 395, 5])
    numbers = rng.normal(size=(1200, 4)) + 4 * (kinds[:, None] == ["a", "b", "c", "rare"])
    return (
        pd.DataFrame(numbers).add_prefix("x").assign(side=rng.choice(["l", "r"], 1200), kind=kinds)
    )


@pytest.mark.filterwarnings("ignore:The rows fall into")
@pytest.mark.parametrize(
    "method", ["rf-phate", "isolation-tsne", "diffusion-geodesic", "centroid-encoder"]
)
def test_the_cluster_gives_what_one_process_does(client, table, method, monkeypatch):
    require_for(method)
    lazy, settings = dd.from_pandas(table, 6), {"n_estimators": 20, "max_iter": 100, "epochs": 5}
    model, X = make(method, **settings), table.drop(columns="kind")
    monkeypatch.setattr(type(model), "_most_rows", 300)
    points = model.fit_transform(lazy.drop(columns="kind"), lazy["kind"]).compute().to_numpy()
    alone = make(method, **settings).fit(X.iloc[model.sample_], table["kind"][model.sample_])
    expected = alone.transform(X)
    expected[model.sample_] = alone.embedding_
    np.testing.assert_allclose(points, expected, atol=1e-5 * np.ptp(expected))


def test_the_sample_comes_from_every_partition_and_keeps_rare_classes(client, table):
    X = table.filter(like="x").to_numpy()
    sample = draw(da.from_array(X, (100, 2)), table["kind"], 240, 0)
    assert min(map(len, sample.rows)) > 5
    assert sum(sample.labels == "rare") == 5
    alone = subsample_rows(1200, 240, read_target(table["kind"], 1200))
    np.testing.assert_array_equal(sample.positions, alone)
    np.testing.assert_array_equal(sample.table, X[sample.positions])


def test_the_commands_read_and_write_folders(client, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dd.from_pandas(table, 12).to_parquet("parts", write_index=False)
    cluster = f"--scheduler {client.scheduler.address}"
    for arguments in (
        f"map parts --target kind --trees 20 --sample 300 --save model --explain {cluster}",
        f"apply model parts --out spread.parquet --explain {cluster}",
        "apply model parts --out alone.parquet --explain",
    ):
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    assert len(list(Path("spread.parquet").iterdir())) > 1
    spread, alone = map(ov.read_table, ("spread.parquet", "alone.parquet"))
    alone = alone.astype({"region_name": object, "prediction": spread["prediction"].dtype})
    pd.testing.assert_frame_equal(spread, alone, check_dtype=False, check_exact=True)
    assert np.mean(ov.read_table("parts-map.parquet")["prediction"] == alone["prediction"]) > 0.9
    pd.testing.assert_frame_equal(
        ov.read_table("parts-map.parquet")[table.columns], table, check_dtype=False
    )
    assert Path("parts-map.html").exists()


@pytest.mark.parametrize(
    "asked",
    [
        "map --target kind --trees 20",
        "map --target amount --trees 20",
        "map --method phate",
        "map --target kind --trees 40 --no-refine --proximity oob --restart 0 --exact",
        "map --psi 20 --anchor 0 --scale minmax",
        "map --method diffusion-geodesic --epsilon 50 --doublings 2 --walk-weights printed",
    ],
)
def test_a_long_table_gets_one_answer(client, table, asked, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("overstory.workflow.cluster.ROWS_SCORED", 50)
    # In a sample, the codes and the subjects would hardly repeat, and the rows not count up.
    table = table.assign(row=range(1200), subject_id=rng.permutation(1200) // 2)
    table = table.assign(code=[f"c{one}" for one in rng.permutation(1200) // 3])
    table = table.assign(note=table["x1"].astype(str), amount=(3 * table["x0"]).round() * 3)
    dd.from_pandas(table, 7).to_parquet("parts", write_index=False)
    summaries = [
        json.loads(CliRunner().invoke(app, f"{asked} parts --sample 100 --json {more}").stdout)
        for more in ("--out a.parquet", f"--out b.parquet --scheduler {client.scheduler.address}")
    ]
    same = ["columns_used", "left_out", "task", "rows_fitted", "settings", "warnings"]
    assert [summaries[0][key] for key in same] == [summaries[1][key] for key in same]
    assert set(summaries[1]["left_out"]) == {"row", "note"}
    alone, spread = (ov.read_table(f"{name}.parquet").filter(like="map_") for name in "ab")
    np.testing.assert_allclose(spread, alone, atol=1e-6 * np.ptp(alone.to_numpy()))


def test_a_worker_that_is_killed_midway_changes_nothing(client, table, tmp_path):
    X = table.filter(like="x").to_numpy()
    model = ov.RFPHATE(n_estimators=20).fit(X[::3], table["kind"][::3])
    pids, mark = set(client.run(os.getpid).values()), tmp_path / "killed"

    def fatal_once(block, block_id):
        if block_id[0] == 6 and not mark.exists():
            mark.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.02)
        return block

    rows = da.from_array(X, (100, 4)).map_blocks(fatal_once, meta=X[:0])
    np.testing.assert_array_equal(model.transform(rows).compute(), model.transform(X))
    assert int(mark.read_text()) in pids


def test_a_worker_that_is_killed_while_trees_grow_changes_nothing(client, table, tmp_path):
    X, y, groups = table.filter(like="x").to_numpy(), table["kind"], np.arange(1200) // 3
    mark = tmp_path / "killed"

    def die_on_the_third_task():
        from overstory.forests.hist import bagging as forest

        calls, grower = [], forest.Grower

        def fatal_once(*arguments):
            calls.append(1)
            if len(calls) == 3 and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return grower(*arguments)

        forest.Grower = fatal_once

    client.wait_for_workers(2)
    client.run(die_on_the_third_task)
    spread, alone = (
        ov.RFPHATE(n_estimators=40, refine=True).fit(rows, y, groups)
        for rows in (da.from_array(X, (200, 4)), X)
    )
    assert mark.exists()
    np.testing.assert_array_equal(spread.embedding_, alone.embedding_)
    np.testing.assert_array_equal(spread.transform(da.from_array(X, (200, 4))), alone.transform(X))


def test_work_that_a_dead_worker_had_finished_is_not_done_again(client, tmp_path):
    def work(number):
        if len((tmp_path / "done").read_text().split()) >= 6 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            time.sleep(1)
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.1)
        with (tmp_path / "done").open("a") as done:
            done.write(f"{number}\n")
        return number

    client.wait_for_workers(2)
    (tmp_path / "done").touch()
    tasks = [dask.delayed(work)(number) for number in range(8)]
    assert compute(tasks) == list(range(8))
    assert (tmp_path / "killed").exists()
    assert sorted((tmp_path / "done").read_text().split()) == list("01234567")


@pytest.mark.parametrize(
    "kernel", [ov.kernels.ForestKernel(20), ov.kernels.IsolationKernel(), ov.kernels.KNNKernel()]
)
def test_t_sne_on_any_kernel_places_lazy_rows_alike(table, kernel):
    X = table.filter(like="x").to_numpy()
    model = ov.TSNE(kernel=kernel, max_iter=60).fit(X[::3], table["kind"][::3])
    np.testing.assert_array_equal(model.transform(da.from_array(X, (500, 4))), model.transform(X))


def test_workers_that_cannot_see_the_input_say_so(client, table, tmp_path):
    table.to_parquet(tmp_path / "t.parquet")
    piece = pieces(tmp_path / "t.parquet", 10)[0]
    (tmp_path / "t.parquet").unlink()
    with pytest.raises(ov.InputError, match="a worker cannot see"):
        compute([dask.delayed(piece.column)("kind")])
