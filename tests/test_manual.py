"""The examples run, and the manual's links lead somewhere."""

import re
import runpy
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

from rt_tracker import Config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def test_the_embedding_example_keeps_its_beam_on_the_user(capsys):
    runpy.run_path(str(ROOT / "examples" / "embed.py"), run_name="__main__")
    losses_db = [float(loss) for loss in re.findall(r"loss +(\S+) dB", capsys.readouterr().out)]
    assert len(losses_db) >= 39
    assert max(losses_db[2:]) < 1.0


def test_the_mac_example_follows_its_user_round_a_corner(capsys):
    runpy.run_path(str(ROOT / "examples" / "mac.py"), run_name="__main__")
    lines = re.findall(r"slot +(\d+) +(\w+) +beam off by +(\S+)°", capsys.readouterr().out)
    assert len(lines) >= 19
    assert {(int(number) - 4) % 5 for number, _, _ in lines} <= {0, 1, 2}
    assert (lines[-1][1], abs(float(lines[-1][2])) < 0.1) == ("tracking", True)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "fixtures", tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_config_field_is_described():
    text = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    assert [field.name for field in fields(Config) if f"`{field.name}`" not in text] == []
