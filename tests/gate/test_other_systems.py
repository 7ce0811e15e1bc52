"""macOS and Windows, simulated by taking away what they lack. Nothing here runs on either."""

import os
import platform
import runpy
import signal
import socket
import subprocess
import sys
import time

import pytest
from asv.config import Config
from repositories import repository

from sfm_bench.asv_plugin import CheckoutEnvironment
from sfm_bench.gate.revisions import stopwatch
from sfm_bench.processes import Server
from sfm_bench.runs.identity import provenance


def test_the_stopwatch_needs_no_module_resource(monkeypatch):
    monkeypatch.setitem(sys.modules, "resource", None)
    start = runpy.run_path(stopwatch.__file__)["Clocks"].now()
    time.sleep(0.02)
    assert start.elapsed() >= 0.02


def test_the_gate_needs_no_sighup(cli, tmp_path, monkeypatch):
    monkeypatch.delattr(signal, "SIGHUP")
    repository(tmp_path, {"a.py": ""})
    code, printed = cli("gate", "nowhere")
    assert code == 2 and "nowhere is not a commit" in printed


@pytest.mark.parametrize(
    ("system", "written", "used"),
    [
        ("linux", None, "forkserver"),
        ("linux", "spawn", "spawn"),
        ("darwin", None, "spawn"),
        ("win32", "forkserver", "spawn"),  # as an earlier `init` wrote it
    ],
)
def test_asv_forks_only_on_linux(tmp_path, monkeypatch, system, written, used):
    monkeypatch.chdir(tmp_path)
    conf = Config.from_json({"repo": ".", "launch_method": written})
    monkeypatch.setattr(sys, "platform", system)
    CheckoutEnvironment(conf, "", {}, {})
    assert conf.launch_method == used


def test_a_mac_is_known_by_its_hardware_and_not_by_its_host_name(monkeypatch):
    def machine(host, hardware):
        monkeypatch.setattr(platform, "node", lambda: host)
        monkeypatch.setattr(socket, "gethostname", lambda: host)
        said = b'  "model" = <"Mac">\n  "IOPlatformUUID" = "%s"\n' % hardware
        monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: said)
        return provenance.provenance.__wrapped__()["machine"]

    provenance.provenance()  # which has `platform` ask the real system, once
    monkeypatch.setattr(sys, "platform", "darwin")
    assert machine("home.local", b"A") == machine("wifi-17.example.org", b"A")
    assert machine("home.local", b"A") != machine("home.local", b"B")


def test_on_windows_a_side_inherits_a_handle_and_nothing_that_popen_refuses(monkeypatch):
    calls, inheritable = [], {}
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(os, "set_handle_inheritable", inheritable.__setitem__, raising=False)
    monkeypatch.setattr(subprocess, "STARTUPINFO", dict, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda words, **more: calls.append((words, more)))
    Server(["worker.py"]).pipe.close()
    ((words, options),) = calls
    assert not (options.get("pass_fds") or options.get("preexec_fn"))
    assert options["startupinfo"] == {"lpAttributeList": {"handle_list": [int(words[-1])]}}
    assert inheritable == {int(words[-1]): True}
