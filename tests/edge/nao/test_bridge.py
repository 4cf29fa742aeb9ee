"""The bridge, and what is said when the robot cannot be reached."""

import ast
import inspect
import socket
import sys
from contextlib import closing

import pytest

from regrasp.nao import bridge as served
from regrasp.nao import naoqi, wire
from regrasp.nao.link import connect
from regrasp.nao.naoqi import RobotError
from regrasp.nao.settings import NaoSettings
from rigs import PATIENCE_S, wait_for
from robots import Nao, bridge


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """A robot, its bridge's address, and the settings that reach it."""
    folder = tmp_path_factory.mktemp("bridge")
    (secret := folder / "secret").write_text("0123456789abcdef\r\n")
    with Nao() as robot, bridge(robot, folder, "--secret-file", secret) as address:
        yield robot, address, NaoSettings(bridge=True, secret_file=secret)


def test_the_hand_opens_when_its_client_falls_silent(rig):
    robot, address, settings = rig
    with closing(connect(address, settings.model_copy(update={"patience_s": 1}))) as client:
        client.call("move", "left", 0)
        wait_for(lambda: ["LHand", 0] in robot.every(".setStiffnesses"))
    assert [angle for name, angle, _ in robot.every(".setAngles") if name == "LHand"] == [0, 1]


@pytest.mark.parametrize(
    "request_",
    [
        ("move", "head", 1),
        ("move", "right", 2),
        ("move",),
        ("close", 1),
        ("say", 7),
        ("say", "a" * 1001),
    ],
)
def test_only_its_own_calls_pass(rig, request_):
    robot, address, settings = rig
    with closing(connect(address, settings)) as client, pytest.raises(RobotError, match="says"):
        client.call(*request_)
    assert robot.aim("RHand") is None and not robot.said


@pytest.mark.parametrize(
    "line", [b"hello\n", b"[" * 16000 + b"\n", b"a" * 16384, b'{"proof": 1}\n'], ids=len
)
def test_a_bad_line_ends_only_that_connection(rig, line):
    _, address, settings = rig
    with socket.create_connection(address.split(":"), PATIENCE_S) as client:
        client.sendall(line)
        assert b'"error"' in client.makefile("rb").read()
    with closing(connect(address, settings)) as client:
        assert client.call("describe")["speaks"] == "English"


def test_what_stands_in_the_way_is_named(rig, refused, tmp_path, monkeypatch):
    robot, address, _ = rig
    (tmp_path / "other").write_text("fedcba9876543210")
    (tmp_path / "short").write_text("1234")

    def hand(spec, config):
        (tmp_path / "a.toml").write_text(f"[nao]\n{config}")
        return refused("hand", "close", "--hand", spec, "--config", tmp_path / "a.toml")

    assert "secrets differ" in hand(f"nao:{address}", "bridge = true\nsecret_file = 'other'")
    assert "16 letters" in hand(f"nao:{address}", "bridge = true\nsecret_file = 'short'")
    assert "needs bridge = true" in hand(robot.spec, "secret_file = 'other'")
    assert "nao:HOST[:PORT]" in hand("nao", "")
    assert "as a whole" in refused("hand", "01000", "--hand", robot.spec)
    assert "--secret-file" in refused("nao-bridge", "--bind", "127.0.0.2")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        spec = f"nao:127.0.0.1:{unused.getsockname()[1]}"
        assert "no NAOqi answers" in hand(spec, "")
        assert "no bridge answers" in hand(spec, "bridge = true")
    monkeypatch.setitem(sys.modules, "qi", None)
    assert "nao-bridge" in hand(robot.spec, "")
    assert robot.aim("RHand") is None


def test_doctor_asks_the_robot_without_moving_it(rig, regrasp, tmp_path):
    robot, *_ = rig
    (tmp_path / "a.toml").write_text(f"nao.coach = '{robot.spec}'")
    n_calls = len(robot.calls)
    assert "speaks English" in regrasp("doctor", "--config", tmp_path / "a.toml").out
    assert len(robot.calls) == n_calls


@pytest.mark.parametrize("module", [served, naoqi, wire])
def test_what_goes_to_the_robot_keeps_clear_of_newer_syntax(module):
    for node in ast.walk(ast.parse(inspect.getsource(module), feature_version=(3, 5))):
        assert not isinstance(node, ast.JoinedStr | ast.Nonlocal | ast.YieldFrom)
        assert not any(getattr(node, new, None) for new in ("annotation", "returns", "cause"))
