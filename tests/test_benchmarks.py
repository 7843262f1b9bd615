"""The benchmarks run, at a small size. Nothing here is timed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cedola_cli.bench import load
from cedola_cli.bench.rig import BenchFailed, running_rig
from tests.programs import installed


def run(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", *arguments],
        cwd=Path(__file__).parent.parent,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_cedola_bench_reports_every_figure(tmp_path):
    figures = json.loads(
        run("cedola_cli", "bench", "--json", "--runs=1", "--orders=500", f"--folder={tmp_path}")
    )
    assert set(figures) == {
        *("echo_calls_per_s", "echo_p50_ms", "append_p50_ms"),
        *("orders_per_s", "orders_stored_per_s", "order_p50_ms"),
        *("paced_p50_ms", "paced_p99_ms", "paced_p999_ms"),
        *("quotes_per_s", "reprice_ms", "reprice_feed_ms"),
    }
    assert all(figure > 0 for figure in figures.values())
    assert figures["orders_stored_per_s"] < figures["orders_per_s"]
    assert not list(tmp_path.iterdir())


async def test_a_trade_that_the_two_sides_disagree_on_fails_the_benchmark(tmp_path):
    async with running_rig(tmp_path, bonds=5) as rig:
        await load.flat_out(rig, 160)
        await rig.audit()
        rig.trade_ids.add(0)
        with pytest.raises(BenchFailed, match="the archive has 80 trades of 81, and lacks 1"):
            await rig.audit()


@pytest.mark.parametrize(
    ("command", "last_words"),
    [
        ("rules --orders=1000 --runs=1", "Ratio"),
        ("against . --runs=1 --bonds=20 --rounds=1 --orders=800", "One order on an idle venue"),
        ("growth --commands=200", "2,000"),
        ("fix --orders=400 --lone-orders=5 --runs=1", "FIX against gRPC"),
        ("feed --clients=20 --seconds=1", "p99"),
        ("curve_move --bonds=20 --moves=1", "On the feed"),
        ("busy_day --orders=480 --bonds=20 --idle-seconds=0.2", "fix"),
    ],
)
def test_a_benchmark_runs(command, last_words):
    assert last_words in run(*f"benchmarks.{command}".split()).splitlines()[-1]


def test_the_dashboard_benchmark_runs(monkeypatch):
    monkeypatch.setenv("CHROMIUM", os.environ.get("CHROMIUM") or installed("chromium"))
    assert "Scrolling" in run("benchmarks.dashboard", "--bonds=50", "--seconds=1")


def test_the_archive_benchmark_runs():
    # Its status says whether the searches were quick enough, which is not judged here.
    command = [sys.executable, "-m", "benchmarks.archive_search", "--trades=2000"]
    done = subprocess.run(command, cwd=Path(__file__).parent.parent, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1].startswith("history of a trade"), done.stderr


def test_the_benchmark_of_the_archives_growth_runs():
    sizes = ("--days=1", "--bonds=5", "--requotes=2", "--orders=2", "--runs=1")
    command = [sys.executable, "-m", "benchmarks.archive_growth", *sizes]
    done = subprocess.run(command, cwd=Path(__file__).parent.parent, capture_output=True, text=True)
    assert "bytes sealed" in done.stdout, done.stderr
