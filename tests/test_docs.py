import re
from pathlib import Path

import pytest
from typer.main import get_command

import overstory as ov
from overstory.cli import app
from tests.extras import require

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXTRAS = {"centroid-encoder.md": "torch", "large-tables.md": "dask", "explorer.md": "anywidget"}


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    if page.name in EXTRAS:
        require(EXTRAS[page.name])
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples(page)), {})


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        file = page.parent / name if name else page
        assert file.exists(), name
        assert not anchor or anchor in anchors(file), f"{name}#{anchor}"


def test_the_references_name_every_option_and_public_name():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    options = {
        flag
        for command in get_command(app).commands.values()
        for option in command.params
        for flag in [*option.opts, *option.secondary_opts]
        if flag.startswith("--")
    }
    assert options - set(re.findall(r"--[\w-]+", (ROOT / "docs/command.md").read_text())) == set()
    assert set(ov.__all__) <= set(re.findall(r"ov\.(\w+)", (ROOT / "docs/api.md").read_text()))
    inner = {*ov.kernels.__all__, *ov.quality.__all__, *ov.plots.__all__}
    assert inner - set(re.findall(r"`(\w+)[`(]", manual)) == set()
