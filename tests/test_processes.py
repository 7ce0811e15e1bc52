import subprocess
import sys

import psutil
import pytest

from sfm_bench.processes import Crashed, Process, Server, TimedOut

CONNECT = "import os, sys, time; from multiprocessing.connection import Connection as C; "
CONNECT += "pipe = C(int(sys.argv[-1])); "


def gone(pid):
    try:
        psutil.Process(pid).wait(0.2)
    except psutil.NoSuchProcess:
        pass
    except psutil.TimeoutExpired:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("script", ["sleep 60 & echo $!; wait", "sleep 60 & echo $!"])
def test_ending_a_process_ends_its_children_and_its_orphans(script):
    with Process(["sh", "-c", script], stdout=subprocess.PIPE) as process:
        child = int(process.popen.stdout.readline())
        assert not gone(child)
    assert gone(child) and not process.alive


def test_a_process_may_exit_by_itself_within_its_grace():
    assert Process([sys.executable, "-S", "-c", "raise SystemExit(3)"]).end(grace=30) == 3


@pytest.mark.parametrize(
    ("then", "error", "words"),
    [
        ("os._exit(7)", Crashed, "exit code 7"),
        ("os.kill(os.getpid(), 11)", Crashed, "signal 11"),
        ("time.sleep(60)", TimedOut, "no progress"),
    ],
)
def test_a_server_answers_and_its_end_is_described(then, error, words):
    server = Server(["-S", "-c", CONNECT + f"pipe.send(pipe.recv() + 1); {then}"])
    server.send(1)
    assert server.receive(30) == 2
    with pytest.raises(error, match=words):
        server.receive(0.1 if error is TimedOut else 30)
    assert not server.alive
