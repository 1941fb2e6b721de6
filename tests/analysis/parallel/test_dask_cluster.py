"""`compare` on a real Dask cluster of local processes."""

import os
import socket
from pathlib import Path

import pandas as pd
import pytest

import kinsplit as ks
from kinsplit.analysis.parallel import executors
from kinsplit.cli.main import main
from travellers import Fatal, Logged, random_kinship, without_seconds

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

pytestmark = pytest.mark.timeout(400)  # Dask waits for ever on a cluster that has no workers

SIZES = range(2, 10)
METHODS = ["metamk", "lia", "tabu", "exact"]


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            death_timeout=300,  # on a busy machine, a new worker can be slow to start
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_killed_workers_cost_no_row_and_none_is_sent_the_population_twice(client, tmp_path):
    # Both die, so the rows must come from workers that joined after the comparison began.
    table = ks.compare(Fatal(tmp_path), SIZES, methods=METHODS, executor=client.get_executor())
    local = ks.compare(random_kinship(), SIZES, methods=METHODS)
    pd.testing.assert_frame_equal(without_seconds(table), without_seconds(local))

    client.wait_for_workers(2, timeout=60)
    arrivals, alive = Logged.arrivals(tmp_path), set(client.run(os.getpid).values())
    assert not alive & set(arrivals[:2])
    assert alive & set(arrivals[2:])
    assert len(arrivals) == len(set(arrivals))
    held = client.run(lambda: len(executors.HELD))
    assert set(held.values()) == {0}


@pytest.mark.slow
def test_the_command_gives_the_same_table_on_a_cluster(client, tmp_path):
    Path(tmp_path, "rules.toml").write_text("format_version = 1\n[[rules]]\nmove = [1, 3]\n")
    command = ["compare", "--example", "-d", "1-3", "--methods", "lia,exact,simplified"]
    command += ["--rules", f"{tmp_path}/rules.toml", "--age", "30-"]
    assert main([*command, "-o", f"{tmp_path}/here.csv"]) == 0
    tasks = len(client.cluster.scheduler.transition_log)
    assert (
        main([*command, "-o", f"{tmp_path}/there.csv", "--scheduler", client.scheduler.address])
        == 0
    )
    assert len(client.cluster.scheduler.transition_log) > tasks
    here, there = (pd.read_csv(tmp_path / name) for name in ("here.csv", "there.csv"))
    assert here.status.tolist() == ["infeasible"] * 3 + ["feasible", "optimal", "optimal"] * 2
    pd.testing.assert_frame_equal(without_seconds(there), without_seconds(here))


def test_a_scheduler_that_does_not_answer_is_bad_input(capsys):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": 0.3}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["compare", "--example", "-d", "3", "--scheduler", address]) == 2
    assert f"Cannot reach a Dask scheduler at {address}" in capsys.readouterr().err


@pytest.mark.slow
def test_a_cluster_with_no_workers_is_not_waited_for_for_ever(capsys):
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as empty,
        dask.config.set({"distributed.scheduler.no-workers-timeout": "300ms"}),
    ):
        with pytest.raises(ks.InputError, match=r"no workers for 0\.3 s"):
            ks.compare(random_kinship(), [2, 3], methods=["lia"], executor=empty)
        address = cluster.scheduler_address
        assert main(["compare", "--example", "-d", "3", "--scheduler", address]) == 2
    assert "error: The Dask cluster has had no workers" in capsys.readouterr().err
