"""The package as users install it, away from the checkout."""

import shutil
import subprocess
import sys

import pytest

from rigs import ROOT


def call(*words, cwd, check=True):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert not (check and done.returncode), done.stderr
    return done


@pytest.mark.slow
def test_from_a_wheel_and_then_from_git(tmp_path, model_file, run_files):
    source, programs = tmp_path / "source", tmp_path / "venv/bin"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "physionet"))
    call(sys.executable, "-m", "build", "--outdir", tmp_path, source, cwd=tmp_path)
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    [wheel] = tmp_path.glob("*.whl")

    def pip(*words):
        return call(programs / "pip", *words, cwd=tmp_path).stdout

    def regrasp(*words, check=True):
        return call(programs / "regrasp", *words, cwd=tmp_path, check=check)

    pip("install", "--no-compile", wheel)
    assert not {"scikit-learn", "skl2onnx", "mne", "onnx"} & set(pip("list").split())
    assert "train" in regrasp("--help").stdout
    assert "closings" in regrasp("replay", run_files[0], "--model", model_file, "--out", "t").stdout
    (tmp_path / "b.toml").write_text(f"model = '{model_file}'\nsource.driver = 'brainflow'")
    for extra, command in ("train", ["demo"]), ("brainflow", ["run", "--config", "b.toml"]):
        refusal = regrasp(*command, check=False)
        assert refusal.returncode == 2
        assert f"needs the {extra} extra" in refusal.stderr

    pip("install", "--no-compile", f"{wheel}[train]")
    assert "closed on 5 of 5" in regrasp("demo", "--fast").stdout

    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for words in ["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]:
        call("git", *words, cwd=source)
    pip("uninstall", "--yes", "regrasp")
    pip("install", f"regrasp[train] @ git+file://localhost{source}")
    assert "closed on 5 of 5" in regrasp("demo", "--fast").stdout
