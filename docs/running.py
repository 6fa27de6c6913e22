"""Run the examples in a page of the manual, and rewrite the output and pictures that it shows.

    python -m docs.running [PAGE ...]

A page's examples run in order, in an empty folder. Its `python` blocks share one namespace, and a
`text` block directly after one holds what it printed. In a `console` block, each line that starts
with `$ overstory` is run, and the lines under it are its warnings and its standard output.
A picture `images/guides/NAME.png` is the file `NAME.png` that the examples wrote.

To show part of an output, put a line `...` in it. Of a summary, the entries whose headings are
shown are then kept. Of any other output, as many lines are kept as stand before and after the dots.
"""

import io
import re
import shlex
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from PIL import Image

from overstory.errors import OverstoryWarning

ROOT = Path(__file__).resolve().parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/guides/*.md")),
]
PICTURES = ROOT / "docs/images/guides"

_BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n*```text\n(?P<printed>.*?)^```$)?"
    r"|^```console\n(?P<session>.*?)^```$",
    re.DOTALL | re.MULTILINE,
)
_COMMAND = re.compile(r"^\$ (?P<code>(?:.*\\\n)*.*)\n(?P<printed>(?:(?!\$ ).*\n)*)", re.MULTILINE)
#: A summary's headings stand in a margin of 15 characters.
_HEADING = re.compile(r"(?=.{13}  \S)([A-Z][a-z]+(?: [a-z]+)*)  ")
_WARNING = re.compile(r"\w*Warning: ")
#: Whether these entries appear depends on thresholds, and so on the processor's rounding.
_UNSTEADY_HEADINGS = {"Linked", "Set aside", "Words"}
_CUT = "..."
_PICTURE_WIDTH = 1400


@dataclass(frozen=True)
class Example:
    """`shown` is the output that the page gives, if any, and `start` is its place in the page."""

    code: str
    is_command: bool
    shown: str | None
    start: int


def examples(text: str) -> list[Example]:
    found = []
    for block in _BLOCK.finditer(text):
        if block["session"] is None:
            found.append(Example(block["code"], False, block["printed"], block.start("printed")))
            continue
        for command in _COMMAND.finditer(text, *block.span("session")):
            found.append(
                Example(command["code"], True, command["printed"], command.start("printed"))
            )
    return found


def pictures(text: str) -> set[str]:
    return set(re.findall(r"images/guides/([\w-]+\.png)", text))


def arguments(command: str) -> list[str]:
    program, *rest = shlex.split(command.replace("\\\n", " "), comments=True)
    if program != "overstory":
        raise ValueError(f"Only overstory's commands can be run, and not: {command}")
    return rest


def run(text: str, folder: Path) -> list[tuple[Example, str]]:
    """Run a page's examples in `folder`. Return each one that shows output, with its new output."""
    namespace: dict[str, Any] = {}
    results = []
    with chdir(folder):
        for example in examples(text):
            if example.shown is None:
                exec(example.code, namespace)
                continue
            if example.is_command:
                output = _run_command(example.code)
            else:
                output = _run_python(example.code, namespace)
            lines = shortened([line.rstrip() for line in output.splitlines()], example.shown)
            results.append((example, "".join(f"{line}\n" for line in lines)))
    return results


def _run_python(code: str, namespace: dict[str, Any]) -> str:
    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, OverstoryWarning):
            print(f"{category.__name__}: {message}")

    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("always", OverstoryWarning)
        warnings.showwarning = show
        exec(code, namespace)
    return printed.getvalue()


def _run_command(command: str) -> str:
    given = arguments(command)
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-m", "overstory", *given],
        capture_output=True,
        encoding="utf-8",
    )
    has_drifted = "--fail" in given and done.returncode == 1 and "Traceback" not in done.stderr
    if done.returncode and not has_drifted:
        raise RuntimeError(f"{command} exited with {done.returncode}:\n{done.stderr}")
    return "".join(filter(_WARNING.match, done.stderr.splitlines(keepends=True))) + done.stdout


def shortened(lines: list[str], shown: str) -> list[str]:
    """Cut `lines` as the page has cut the output that it shows. A summary keeps its warnings."""
    old = shown.splitlines()
    if _CUT not in old:
        return lines
    wanted = _headings(shown)
    if not wanted:
        n_first = old.index(_CUT)
        n_last = old[::-1].index(_CUT)
        if n_first + n_last >= len(lines):
            return lines
        return [*lines[:n_first], _CUT, *lines[len(lines) - n_last :]]
    kept: list[str] = []
    is_wanted = True
    for line in lines:
        if heading := _HEADING.match(line):
            is_wanted = heading[1] in wanted
        if is_wanted:
            kept.append(line)
        elif kept[-1:] != [_CUT]:
            kept.append(_CUT)
    return kept


def _headings(output: str) -> set[str]:
    return {heading[1] for line in output.splitlines() if (heading := _HEADING.match(line))}


def staleness(example: Example, output: str) -> str | None:
    """Say how the output that an example shows is out of date, if it is.

    Maps differ between processors, and with them the numbers, rules and names in an output. So a
    summary is compared by its headings, and any other output by whether most of its words remain.
    """
    shown = example.shown or ""
    if bool(shown.strip()) != bool(output.strip()):
        return "only one of the page and the run has output"
    if bool(_WARNING.search(shown)) != bool(_WARNING.search(output)):
        return "only one of the page and the run has a warning"
    if example.is_command and _headings(shown):
        changed = sorted((_headings(shown) ^ _headings(output)) - _UNSTEADY_HEADINGS)
        return f"only one of the page and the run has the headings {changed}" if changed else None
    old, new = (set(re.findall(r"\b[A-Za-z_]{2,}\b", each)) for each in (shown, output))
    if 2 * len(old & new) < len(old):
        return f"the run does not print the words {sorted(old - new)}"
    return None


def refresh(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    with TemporaryDirectory() as folder:
        results = run(text, Path(folder))
        for name in pictures(text):
            _save_small(Path(folder, name), PICTURES / name)
    for example, output in reversed(results):
        text = text[: example.start] + output + text[example.start + len(example.shown or "") :]
    page.write_text(text, encoding="utf-8")


def _save_small(source: Path, destination: Path) -> None:
    with Image.open(source) as opened:
        picture = opened.convert("RGB")
    picture.thumbnail((_PICTURE_WIDTH, 2 * _PICTURE_WIDTH), Image.Resampling.LANCZOS)
    destination.parent.mkdir(exist_ok=True)
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(destination, optimize=True)


def _shows_results(page: Path) -> bool:
    text = page.read_text(encoding="utf-8")
    return bool(pictures(text)) or any(each.shown is not None for each in examples(text))


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else filter(_shows_results, PAGES):
        print(page.name, file=sys.stderr)
        refresh(page)
