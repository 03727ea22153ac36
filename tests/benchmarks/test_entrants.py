"""The benchmark's entrants still run, and the hand-written one checks our model of a hop."""

import sys
from importlib import import_module
from pathlib import Path

import pytest


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    return import_module


@pytest.mark.slow
def test_hand_written_casadi_stays_at_our_optimum(module, tmp_path):
    tasks, contest = module("tasks"), module("contest").Contest(tmp_path, 300, 16, 1)
    iterate = tasks.iterate_of("hopping-1").to_data()
    ours = contest.run("ours", {"job": "one_mesh", "case": "hopping-1", "iterate": iterate})
    theirs = contest.run("hand_casadi", tasks.for_casadi("hopping-1", ours["iterate"]) | {"expand": False})
    assert theirs["answer"] == pytest.approx(ours["answer"], rel=2e-3)


def test_an_entrant_that_fails_forfeits_with_its_reason(module, tmp_path):
    contest = module("contest")
    with pytest.raises(contest.Forfeit, match="hand_casadi: KeyError"):
        contest.Contest(tmp_path, 60, 16, 1).run("hand_casadi", {})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands an orphan to its grandparent")
def test_a_command_is_charged_for_a_worker_that_it_leaves_behind(module, tmp_path):
    worker = "import time\nheld = b'x' * 100_000_000\nwhile time.process_time() < 0.3: pass"
    starter = f"import subprocess, sys; subprocess.Popen([sys.executable, '-c', {worker!r}])"
    report = module("contest").Contest(tmp_path, 60, 16, 1).run("command", {"arguments": ["-c", starter]})
    assert report["seconds"] >= 0.3
    assert report["megabytes"] >= 100
