import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from spatialcore.common.errors import Cancelled, FitError, InputError, LimitError
from spatialcore.experiments import parallel, workers
from spatialcore.experiments.parallel import run_many
from spatialcore.experiments.workers import run_apart


def make_task():
    # A closure travels by value, so workers need not import this file.
    def task(seed):
        if seed == 2:
            raise FitError("No variation.")
        if seed == 4:
            return 1 / 0
        draws = np.random.default_rng(seed).normal(size=(50, 4))
        return np.linalg.lstsq(draws[:, 1:], draws[:, 0])[0].tolist()

    return task


def test_workers_match_a_plain_loop_and_failures_lose_nothing():
    task, seen = make_task(), []
    outcomes = run_many(task, range(7), progress=lambda fraction, _: seen.append(fraction))
    assert outcomes == run_many(task, range(7), workers=1)
    assert [outcomes[seed].value for seed in (0, 1, 3, 5, 6)] == [task(seed) for seed in (0, 1, 3, 5, 6)]
    assert outcomes[2].error == "No variation."
    assert outcomes[4].error.startswith("ZeroDivisionError")
    assert seen == sorted(seen) and seen[-1] == 1
    assert run_many(task, []) == []


def test_dask_gives_identical_results(monkeypatch):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **settings) as cluster:
        address = cluster.scheduler_address
        remote = run_many(make_task(), range(7), scheduler=address)
        where = run_many(lambda _: distributed.get_worker().address, [0], scheduler=address)
    assert remote == run_many(make_task(), range(7))
    assert where[0].value.startswith("tcp://127.0.0.1")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="No Dask scheduler"):
        run_many(abs, [1], scheduler=address)


def test_a_worker_that_dies_loses_only_its_own_task():
    outcomes = run_many(lambda number: os._exit(1) if number == 1 else number, range(5))
    assert [outcome.value for outcome in outcomes] == [0, None, 2, 3, 4]
    assert "worker process stopped" in outcomes[1].error


def test_a_worker_killed_while_idle_costs_the_next_task_nothing(monkeypatch):
    monkeypatch.setattr(workers, "_minders", ThreadPoolExecutor(1))
    first = run_apart(lambda progress: os.getpid())
    psutil.Process(first).kill()
    assert run_apart(lambda progress: os.getpid()) != first


def test_cancelling_kills_work_that_never_looks_up():
    def stubborn(progress):
        progress(0.5, str(os.getpid()))
        time.sleep(60)

    started = []

    def cancel_once_started(fraction, message):
        if fraction == 0.5:
            started.append(int(message))
            raise Cancelled

    with pytest.raises(Cancelled):
        run_apart(stubborn, progress=cancel_once_started)
    assert started[0] != os.getpid() and not psutil.pid_exists(started[0])


def test_work_past_the_memory_limit_is_stopped_and_the_next_runs(monkeypatch):
    def greedy(progress):
        held = np.ones(30_000_000)
        time.sleep(30)
        return held

    monkeypatch.setenv("SPATIALCORE_WORKER_MB", "200")
    with pytest.raises(LimitError, match="200 MB"):
        run_apart(greedy)
    monkeypatch.delenv("SPATIALCORE_WORKER_MB")
    assert run_apart(lambda number, progress: number + 1, 1) == 2


def test_a_mistake_in_a_worker_arrives_as_itself():
    def refuse(progress):
        raise FitError("One class only.")

    with pytest.raises(FitError, match="One class only"):
        run_apart(refuse)


def test_a_worker_that_has_grown_is_kept_unless_it_is_near_its_limit(monkeypatch):
    def grow(_):
        os.held = np.ones(42_000_000)  # stands for imports and caches, which outlive a task
        time.sleep(1.1)
        return os.getpid()

    monkeypatch.setattr(workers, "_minders", ThreadPoolExecutor(1))
    first, second = (run_many(grow, [0])[0].value for _ in range(2))
    assert first == second is not None
    monkeypatch.setenv("SPATIALCORE_WORKER_MB", "600")
    assert run_many(abs, [-1])[0].value == 1 and not psutil.pid_exists(first)


@pytest.fixture
def empty_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **settings) as cluster:
        yield cluster


def test_a_scheduler_without_workers_says_so_and_times_out(empty_cluster, monkeypatch):
    monkeypatch.setenv("SPATIALCORE_SCHEDULER_WAIT_SECONDS", "1")
    said = []
    with pytest.raises(InputError, match="no workers for 1 seconds"):
        run_many(
            abs, [1], scheduler=empty_cluster.scheduler_address, progress=lambda _, text: said.append(text)
        )
    assert "no workers" in said[-1]


def test_waiting_for_workers_can_be_cancelled_and_ends_when_one_comes(empty_cluster):
    def cancel(fraction, message):
        if "no workers" in message:
            raise Cancelled

    def bring_one(fraction, message):
        if "no workers" in message:
            empty_cluster.scale(1)

    address = empty_cluster.scheduler_address
    with pytest.raises(Cancelled):
        run_many(abs, [1], scheduler=address, progress=cancel)
    assert [found.value for found in run_many(abs, [-1, -2], scheduler=address, progress=bring_one)] == [1, 2]


@pytest.mark.parametrize(("lost", "message"), [("workers", "no workers"), ("scheduler", "stopped answering")])
def test_losing_the_cluster_midway_is_an_error_not_a_hang(empty_cluster, monkeypatch, lost, message):
    def take_away(fraction, _):
        if fraction and empty_cluster.worker_spec:
            empty_cluster.scale(0)
            monkeypatch.setenv("SPATIALCORE_SCHEDULER_WAIT_SECONDS", "0" if lost == "workers" else "60")
            if lost == "scheduler":
                empty_cluster.close()

    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 2)
    empty_cluster.scale(1)
    with pytest.raises(InputError, match=message):
        run_many(time.sleep, [0.05] * 500, scheduler=empty_cluster.scheduler_address, progress=take_away)
