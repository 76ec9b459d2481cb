"""A cluster's figure counts as this version's, so no other version may compute it."""

import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

from groundstation.pldm import cluster as clusters
from groundstation.pldm.workers import open_workers
from onboard import InputError
from onboard.version import VERSION

OLDER = """
import sys, onboard.version
onboard.version.VERSION = "0.0.9"
from distributed.cli.dask_worker import main
main([sys.argv[1], "--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads", "1"])
"""


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(clusters, "LOOK_S", 0.05)
    monkeypatch.setattr(clusters, "DESERTED_S", 0.1)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, threads_per_worker=1, **options) as local:
        yield local


def pieces(*keys):
    return [(key, dict, ({"x": np.ones(1)},)) for key in keys]


def test_a_worker_of_another_version_is_refused_whenever_it_joins(cluster, tmp_path, monkeypatch):
    address, said = cluster.scheduler_address, []
    refusal = f"has rotorlife 0.0.9, and this computer has {VERSION}"
    monkeypatch.setattr(clusters, "LOOK_S", 60)  # so the piece itself has to notice
    with open_workers(address, tmp_path, said.append) as workers:
        worker = subprocess.Popen([sys.executable, "-c", OLDER, address], stderr=subprocess.DEVNULL)
        try:
            with pytest.raises(InputError, match=refusal):
                list(workers.run(pieces("a")))
            with pytest.raises(InputError, match=refusal), open_workers(address, None, print):
                pass
        finally:
            worker.kill()
            worker.wait()
    assert "no workers yet" in said[0]
    assert not list(tmp_path.iterdir())


def test_it_says_when_no_worker_is_left_and_keeps_what_was_done(cluster, tmp_path):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    said = []
    with open_workers(cluster.scheduler_address, tmp_path, said.append) as workers:
        assert next(workers.run(pieces("a")))["x"] == 1
        cluster.scale(0)
        with Client(cluster, set_as_default=False) as client:
            while client.nthreads():
                time.sleep(0.01)
        with pytest.raises(InputError, match="no worker is left"):
            list(workers.run(pieces("b")))
    assert ["no worker left" in line for line in said] == [True]
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]
