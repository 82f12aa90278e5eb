"""A solve that is stopped and resumed equals one that never was."""

import signal
import weakref

import pytest
from cluster.processes import PATIENCE, command, wait_until
from numpy.testing import assert_allclose, assert_array_equal

import globalsolve as gs
from globalsolve._cluster.signals import exiting_on_sigterm
from globalsolve._storage import files

METHODS = [
    gs.TimeIteration(points=21, nodes=5, tol=1e-11),
    gs.TimeIteration(points=11, chain=3, newton=False, tol=1e-5),
    gs.EDS(degree=2),
]


def steps_of(model, method, stop_after=None, **options):
    """The solution, and the report of each step; or a Ctrl-C after so many steps."""
    steps = []

    def progress(message):
        steps.extend([message] * ("distance" in message))
        if len(steps) == stop_after:
            raise KeyboardInterrupt

    return gs.solve(model, method, progress=progress, jobs=1, **options), steps


def stopped(model, method, after, **options):
    with pytest.raises(KeyboardInterrupt):
        steps_of(model, method, after, **options)


@pytest.mark.parametrize("method", METHODS)
def test_resuming_repeats_no_step_and_changes_no_digit(growth, tmp_path, method):
    whole, steps = steps_of(growth, method)
    for after in (1, len(steps) - 1, len(steps)):
        file = tmp_path / f"{after}.npz"
        stopped(growth, method, after, checkpoint=file)
        resumed, rest = steps_of(growth, method, checkpoint=file)
        assert rest == steps[after:]
        assert_array_equal(resumed._rule.coefficients, whole._rule.coefficients)
        assert resumed.details == whole.details


def test_a_portfolio_model_on_a_chain_resumes(tmp_path):
    model, method = gs.load("heaton_lucas"), gs.TimeIteration(points=31, chain="heaton_lucas")
    whole, steps = steps_of(model, method)
    stopped(model, method, len(steps) // 2, checkpoint=tmp_path / "c.npz")
    resumed, rest = steps_of(model, method, checkpoint=tmp_path / "c.npz")
    assert len(rest) < len(steps)
    # Tomorrow's wealth is found afresh at each node, so the two agree only as `tol` allows.
    assert_allclose(resumed.stochastic_steady_state, whole.stochastic_steady_state, atol=1e-7)


def test_failures_are_replayed_too(growth, tmp_path):
    method, messages, steps = gs.TimeIteration(points=9, chain=2, newton=False, max_iter=2), [], []
    for _ in range(2):
        steps.clear()
        with pytest.raises(gs.ConvergenceError) as caught:
            gs.solve(growth, method, checkpoint=tmp_path / "c.npz", progress=steps.append)
        messages.append(str(caught.value))
    assert messages[0] == messages[1] and not any("distance" in step for step in steps)


def test_foreign_and_damaged_checkpoints_are_refused_and_kept(growth, tmp_path):
    file, method = tmp_path / "c.npz", METHODS[0]
    solution = gs.solve(growth, method, checkpoint=file)
    solution.save(tmp_path / "solution.npz")
    sound = file.read_bytes()
    for content, changes, fault in [
        (sound, {"model": gs.load("growth", parameters={"gamma": 3})}, "another model"),
        (sound, {"method": METHODS[2]}, "another method"),
        (sound, {"seed": 1}, "another seed"),
        (sound, {"start": solution}, "another starting solution"),
        (sound[: len(sound) // 2], {}, "truncated or damaged"),
        (b"var k;", {}, "not a globalsolve checkpoint"),
        ((tmp_path / "solution.npz").read_bytes(), {}, "not a checkpoint"),
    ]:
        file.write_bytes(content)
        with pytest.raises(gs.InputError, match=f"{fault}.*left as it is"):
            gs.solve(**{"model": growth, "method": method, **changes}, checkpoint=file)
        assert file.read_bytes() == content


def test_a_full_disk_leaves_the_last_checkpoint(growth, tmp_path, fill_disk, monkeypatch):
    options = {"checkpoint": tmp_path / "c.npz", "checkpoint_every": 1e-9}
    with pytest.raises(gs.InputError, match="No space left on device"):
        gs.solve(growth, METHODS[0], progress=fill_disk, **options)
    monkeypatch.undo()
    assert steps_of(growth, METHODS[0], **options)[1] == steps_of(growth, METHODS[0])[1][1:]


def test_misuses_are_refused(cli, growth, tmp_path):
    file = tmp_path / "c.npz"
    gs.solve(growth, gs.Perturbation()).save(file)
    file.write_bytes(file.read_bytes()[:-200])
    for arguments, fault in [
        (["--start", file], "truncated"),
        (["--checkpoint", file, "--out", file], "a file each"),
        (["--checkpoint", file, "--order", 2], "for global methods"),
        (["--checkpoint", tmp_path / "nowhere/c.npz"], "does not exist"),
        (["--checkpoint", file, "--checkpoint-every", 0], "positive"),
    ]:
        status, _, err = cli("solve", "growth", *arguments)
        assert status == 2 and fault in err


def test_sigterm_is_not_lost_in_a_finaliser():
    with pytest.raises(SystemExit) as caught, exiting_on_sigterm():
        weakref.finalize(set(), signal.raise_signal, signal.SIGTERM)
        wait_until(lambda: False)
    assert caught.value.code == 143 and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_command_survives_sigterm_ctrl_c_and_sigkill(growth, tmp_path):
    file, method = tmp_path / "c.npz", gs.TimeIteration(points=101, nodes=7, newton=False)
    line = ["solve", "growth", "--points", 101, "--nodes", 7, "--no-newton", "--checkpoint", file]

    def sweeps():
        entries = files.read(file, "checkpoint").tree["entries"] if file.exists() else ()
        return sum(entry["state"]["sweeps"] for entry in entries)

    def interruptible():  # a shell starts background jobs with Ctrl-C ignored
        signal.signal(signal.SIGINT, signal.default_int_handler)

    for number, status in [(signal.SIGTERM, 143), (signal.SIGINT, 130), (signal.SIGKILL, -9)]:
        before = sweeps()
        with command(*line, "--checkpoint-every", 1e-9, preexec_fn=interruptible) as process:
            wait_until(lambda: sweeps() > before or process.poll() is not None)  # noqa: B023
            process.send_signal(number)
            err = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == status and "Traceback" not in err
        assert ("Repeat this command" in err) == (status > 0)
    done, (whole, steps) = sweeps(), steps_of(growth, method)
    resumed, rest = steps_of(growth, method, checkpoint=file)
    assert done >= 3 and rest == steps[done:]
    assert_array_equal(resumed._rule.coefficients, whole._rule.coefficients)
