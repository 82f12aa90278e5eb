"""A real scheduler and its workers, on loopback."""

import os
import signal
import socket
import sys
from pathlib import Path

import pytest
from cluster.processes import HOST, LoopbackCluster, wait_until
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import globalsolve as gs
from globalsolve._cluster import connection, nodes
from globalsolve._cluster.slurm import Slurm

pytest.importorskip("dask_jobqueue")

SMALL = gs.TimeIteration(points=9, chain=3)
LARGE = [gs.TimeIteration(points=121, nodes=11), gs.EDS(degree=2, points=600, gauss_hermite=21)]
VARY = {"gamma": [1, 2, 3, 4, 5, 6], "beta": [0.95, 0.99, 1.2]}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers, one of them with two threads."""
    started = LoopbackCluster(tmp_path_factory.mktemp("cluster"))
    try:
        started.add_workers(1)
        started.add_workers(1, threads=2)
        yield started
    finally:
        started.close()


@pytest.fixture(scope="module")
def serial(growth):
    return gs.sweep(growth, SMALL, vary=VARY, moments=["c"], periods=1_000, jobs=1)


def sweep(model, scheduler, **options):
    options = {"vary": VARY, "moments": ["c"], "periods": 1_000, **options}
    return gs.sweep(model, SMALL, scheduler=scheduler, **options)


def once(wanted, action):
    """A progress function that acts on the first message with these words."""
    pending = [action]
    return lambda message: pending and wanted in message and pending.pop()()


@pytest.fixture
def all_work(cluster):
    before = cluster.tasks_done()
    yield
    assert all(count > before[worker] for worker, count in cluster.tasks_done().items())


def test_a_sweep_equals_the_serial_one(cluster, growth, serial, all_work):
    assert_frame_equal(sweep(growth, cluster.address), serial, check_exact=True)


def test_workers_need_none_of_our_files(cluster, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    Path("m.mod").write_text(cli("models", "growth")[1])
    Path("chain.csv").write_text("z,low,high\n-0.02,0.9,0.1\n0.02,0.1,0.9\n")
    line = ["sweep", "m.mod", "--vary", "gamma=1:3:3", "--chain", "chain.csv", "--keep-solutions"]
    assert cli(*line, "--out", "there", "--scheduler", cluster.address)[0] == 0
    assert cli(*line, "--out", "here", "--jobs", 1)[0] == 0
    assert Path("there/results.csv").read_text() == Path("here/results.csv").read_text()
    assert len([*map(gs.load_solution, Path("there/solutions").iterdir())]) == 3


@pytest.mark.parametrize("method", LARGE)
def test_one_solve_equals_the_serial_one(cluster, growth, method, all_work):
    spread, alone = gs.solve(growth, method, scheduler=cluster.client), gs.solve(growth, method)
    assert_allclose(spread._rule.coefficients, alone._rule.coefficients, rtol=0, atol=1e-10)


def test_every_worker_gets_a_share_before_any_gets_two(cluster, monkeypatch):
    monkeypatch.setattr(cluster.client, "nthreads", lambda: {"a": 3, "b": 1, "c": 2})
    assert connection.Cluster(cluster.client).slots() == list("abcaca")


def test_simulations_equal_the_serial_ones(cluster, growth):
    solution, before = gs.solve(growth, gs.Perturbation()), sum(cluster.tasks_done().values())
    for run in (
        lambda **where: solution.moments(20_000, seed=2, **where),
        lambda **where: solution.simulate(20, paths=600, seed=2, **where),
    ):
        assert_frame_equal(run(scheduler=cluster.address), run(jobs=1), check_exact=True)
    assert sum(cluster.tasks_done().values()) == before + 2 + 3


def test_a_sweep_survives_a_killed_worker(cluster, growth, serial):
    (victim,) = cluster.add_workers(1)
    progress = once("2 of 18", lambda: cluster.kill(victim))
    assert_frame_equal(sweep(growth, cluster.address, progress=progress), serial, check_exact=True)
    assert victim.poll() is not None


def test_a_solve_rebuilds_the_jacobian_of_a_killed_worker(cluster, growth, monkeypatch):
    (victim,) = cluster.add_workers(1)
    respond, method = nodes.WorkerBlocks.respond, gs.TimeIteration(points=201, nodes=11)

    def after_a_death(blocks, change):
        if victim.poll() is None:
            before = respond(blocks, change)
            cluster.kill(victim)
            assert_allclose(respond(blocks, change), before, rtol=1e-12)
        return respond(blocks, change)

    monkeypatch.setattr(nodes.WorkerBlocks, "respond", after_a_death)
    spread, alone = gs.solve(growth, method, scheduler=cluster.address), gs.solve(growth, method)
    assert victim.poll() is not None
    assert_allclose(spread._rule.coefficients, alone._rule.coefficients, rtol=0, atol=1e-10)


def test_a_worker_of_another_version_is_refused(cluster, growth, tmp_path):
    (tmp_path / "globalsolve.py").write_text("__version__ = '0.0.0'")
    out, strangers = tmp_path / "out", []

    def join():
        strangers.extend(cluster.add_workers(1, threads=4, PYTHONPATH=str(tmp_path)))

    try:
        with pytest.raises(gs.InputError, match=r"On a worker, globalsolve is at version 0.0.0"):
            sweep(growth, cluster.address, out=out, progress=once("0 of 18", join))
        with pytest.raises(gs.InputError, match=f"On tcp://{HOST}:.*version 0.0.0"):
            gs.solve(growth, scheduler=cluster.address)
    finally:
        cluster.kill(*strangers)
    assert all('"reason": "Import' not in file.read_text() for file in out.glob("points/*"))


def test_a_cluster_that_dies_ends_the_sweep_with_its_results_intact(
    growth, serial, tmp_path, monkeypatch
):
    monkeypatch.setattr(connection, "WORKER_TIMEOUT", 0.1)
    own, out = LoopbackCluster(tmp_path), tmp_path / "out"
    try:
        with pytest.raises(gs.InputError, match="has had no worker"):
            sweep(growth, own.address, out=out)
        (worker,) = own.add_workers(1)
        many = {"vary": VARY | {"gamma": range(1, 200)}, "out": out}
        with pytest.raises(gs.InputError, match="has had no worker"):
            sweep(growth, own.address, progress=once("2 of", lambda: own.kill(worker)), **many)
        own.add_workers(1)
        with pytest.raises(gs.InputError, match=r"connection to the scheduler .* was lost"):
            sweep(growth, own.address, progress=once("points", own.scheduler.kill), **many)
    finally:
        own.close()
    resumed = sweep(growth, None, out=out, jobs=1)
    assert_frame_equal(resumed, serial, check_exact=True)
    assert (out / "results.csv").exists() and len(list(out.glob("points/*"))) >= 2


def test_a_paused_worker_or_a_frozen_scheduler_ends_the_sweep(growth, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "WORKER_TIMEOUT", 0.1)
    monkeypatch.setattr(connection, "CHECK_INTERVAL", 0.1)
    own = LoopbackCluster(tmp_path)
    many = {"vary": {"gamma": range(1, 400)}, "out": tmp_path / "out"}

    def limit_memory(size):
        own.client.run(
            lambda dask_worker: setattr(dask_worker.memory_manager, "memory_limit", size)
        )

    def freeze():
        monkeypatch.setattr("globalsolve._cluster.client.SILENCE_TIMEOUT", 0.2)
        own.scheduler.send_signal(signal.SIGSTOP)

    try:
        own.add_workers(1)
        with pytest.raises(gs.InputError, match=r"has paused the worker .* short of memory"):
            sweep(growth, own.address, progress=once("2 of", lambda: limit_memory(10**6)), **many)
        limit_memory(10**10)
        wait_until(lambda: own.client.sync(own.client.scheduler.ncores_running))
        with pytest.raises(gs.InputError, match="has stopped answering"):
            sweep(growth, own.address, progress=once("points", freeze), **many)
    finally:
        own.scheduler.send_signal(signal.SIGCONT)
        own.close()
    assert len(list(tmp_path.glob("out/points/*"))) >= 2


def test_an_unreachable_scheduler_is_a_clear_error(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_TIMEOUT", 0.3)
    line = ["sweep", "growth", "--order", 1, "--out", tmp_path, "--jobs", 1]
    cli(*line, "--vary", "gamma=1")
    before = (tmp_path / "results.csv").read_bytes()
    with socket.socket() as closed:
        closed.bind((HOST, 0))
        address = f"tcp://{HOST}:{closed.getsockname()[1]}"
        for given, fault in [(address, "No Dask scheduler"), (f"tcp://{HOST}:x", "cannot be used")]:
            status, _, err = cli(*line, "--vary", "gamma=1,2", "--scheduler", given)
            assert status == 2 and fault in err and given in err
    assert (tmp_path / "results.csv").read_bytes() == before


SBATCH = """#!{python}
import pathlib, subprocess, sys
script = pathlib.Path(sys.argv[1]).read_text()
if "-p nowhere" in script:
    sys.exit("sbatch: error: invalid partition specified: nowhere")
pathlib.Path("job.sh").write_text(script)
if "-p stalled" in script:
    print("Submitted batch job 999999999")
    sys.exit()
log = open("job.log", "w")
job = subprocess.Popen(["sh", "job.sh"], stdout=log, stderr=log, start_new_session=True)
print("Submitted batch job", job.pid)
"""
SCANCEL = """#!{python}
import os, pathlib, signal, sys
pathlib.Path("cancelled").touch()
if sys.argv[1] != "999999999":
    os.killpg(int(sys.argv[1]), signal.SIGKILL)
"""


def test_slurm_gets_a_job_script_that_works(cli, tmp_path, monkeypatch):
    """Stand-ins for Slurm's commands run the script on this machine."""
    for name, text in {"sbatch": SBATCH, "scancel": SCANCEL, "squeue": "#!{python}\n"}.items():
        (tmp_path / name).write_text(text.format(python=sys.executable))
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    line = ["sweep", "growth", "--vary", "gamma=1:2:3", "--order", 1, "--out", "out", "--slurm"]
    status, _, err = cli(*line, "--queue", "nowhere")
    assert status == 2 and "Slurm refuses the job: sbatch: error: invalid partition" in err
    with monkeypatch.context() as patch:
        patch.setattr(connection, "WORKER_TIMEOUT", 0.1)
        size = ["--cores", 4, "--memory", "6GB", "--walltime", "1-02:00:00", "--account", "econ"]
        status, _, err = cli(*line, "--queue", "stalled", *size)
    assert status == 2 and "jobs have all ended" in err
    script = Path("job.sh").read_text()
    for wanted in ("--cpus-per-task=4", "--mem=6G", "-t 1-02:00:00", "-A econ", "-p stalled"):
        assert f"#SBATCH {wanted}\n" in script
    for wanted in (f"tcp://{HOST}:", "--nthreads 1", "--nworkers 4", f"--host {HOST}"):
        assert wanted in script
    Path("cancelled").unlink()
    status, _, err = cli(*line)
    assert status == 0 and "3 of 3 points converged" in err and Path("cancelled").exists()


def test_slurm_takes_flags_then_the_users_configuration_then_defaults(monkeypatch):
    import dask

    monkeypatch.setattr(sys, "executable", "/my env/python")
    options = Slurm(cores=16).job_options()
    assert (options["memory"], options["walltime"]) == ("32GiB", "01:00:00")
    assert options["python"] == "'/my env/python'" and Slurm().network is None
    with pytest.raises(gs.InputError, match="each of its 16 workers 256 MiB"):
        Slurm(cores=16, memory="4GB").job_options()
    own = {"walltime": "12:00:00", "memory": "60GB", "cores": 8, "interface": "ib0"}
    settings = own | {"scheduler-options": {"port": 8790}}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in settings.items()}):
        assert own.items() <= Slurm().job_options().items() and Slurm().network == "ib0"
        assert "--host" not in Slurm().job_options()["worker_extra_args"]
        flagged = Slurm(walltime="5", interface="eth1")
        assert flagged.job_options()["walltime"] == "5"
        assert {"port": 8790, "interface": "eth1"}.items() <= flagged._scheduler_options().items()
