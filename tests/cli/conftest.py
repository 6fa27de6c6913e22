import shlex

import pytest
from typer.testing import CliRunner

from overstory.cli import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, people):
    monkeypatch.chdir(tmp_path)
    people.to_csv("people.csv", index=False)


@pytest.fixture
def command():
    def command(arguments, **options):
        return CliRunner().invoke(app, shlex.split(arguments), catch_exceptions=False, **options)

    return command
