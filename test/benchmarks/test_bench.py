"""`exo bench` compares like with like. How fast anything is, is not judged here."""

import json
import subprocess
import sys

import pytest

from exo_bringup.benchmarks import plain_wecc
from exo_bringup.cli import main


@pytest.mark.parametrize("name", ["wecc_cycle", "lip_replan", "task_stack", "graph_latency"])
def test_each_baseline_gives_our_answers(name):
    command = [sys.executable, "-m", "exo_bringup", "bench", name, "--quick", "--json"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=1200)
    if "could not be installed" in result.stderr or "less busy" in result.stderr:
        pytest.skip(result.stderr.splitlines()[-1])
    assert result.returncode == 0, result.stderr
    figures = json.loads(result.stdout)[name]
    assert figures.keys() == {"ours", "baseline", "ours_p99"}
    assert 0 < figures["ours"] <= figures["ours_p99"] and figures["baseline"] > 0


def test_a_baseline_with_other_answers_is_not_timed(monkeypatch, capsys):
    monkeypatch.setattr(plain_wecc, "HEEL_RISE", 1.0)
    assert main(["bench", "wecc_cycle", "--quick", "--json"]) == 2
    output = capsys.readouterr()
    assert json.loads(output.out) == {} and "differ by" in output.err


def test_an_unknown_benchmark_gets_a_suggestion(capsys):
    assert main(["bench", "task_stacks"]) == 2
    assert "Did you mean 'task_stack'" in capsys.readouterr().err
