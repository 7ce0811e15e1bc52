"""macOS, simulated by taking away what it lacks."""

import platform
import socket
import subprocess
import sys

import pytest
from asv.config import Config

from sfm_bench.asv_plugin import CheckoutEnvironment
from sfm_bench.runs.identity import provenance


@pytest.mark.parametrize(
    ("system", "written", "used"),
    [
        ("linux", None, "forkserver"),
        ("linux", "spawn", "spawn"),
        ("darwin", None, "spawn"),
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
