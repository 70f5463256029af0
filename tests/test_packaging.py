import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_module_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for package in ("kernels", "rt_tracker"):
        shutil.copytree(ROOT / package, source / package)
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)

    for folder, package in (("kernels", "rt_kernels"), ("rt_tracker", "rt_tracker")):
        assert modules(site / package) == modules(ROOT / folder)
    command = [sys.executable, "-m", "rt_tracker.replay", ROOT / "fixtures/turn.sigmf", "--info"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    assert b"n_subcarriers" in subprocess.check_output(command, cwd=tmp_path, env=environment)


def modules(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.py")}
