"""What the explanation adds to the command's time."""

import tempfile
from pathlib import Path

from benchmarks.harness import header, row
from benchmarks.scale import generated
from benchmarks.scale.race import command

#: The command, with no regions found and no labels judged.
_WITHOUT = """
from overstory import cli
from overstory.explanation.regions.finding import Finder
from overstory.explanation.rows.judging import Judge

Judge.of = lambda result: None
Finder._search = None
cli.main()
"""


def added(folder: Path) -> None:
    """Whole commands that write Parquet, in seconds: the least of 3, or of 2 for a million rows."""
    header("table", "no explanation", "default", "added", "--explain", "added")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        data = folder.resolve()
        large = generated.write(scratch / "rows", 1_000_000)
        for label, runs, arguments in (
            ("Titanic", 3, [data / "titanic.csv", "--target", "Survived"]),
            ("letter", 3, [data / "letter.csv", "--target", "lettr"]),
            (
                "optdigits, t-SNE",
                3,
                [data / "optdigits.csv", "--target", "digit", "--method", "tsne"],
            ),
            ("a million rows", 2, [large, "--target", "kind"]),
        ):
            words = ["map", *arguments, "--out", "a.parquet"]
            turns = [
                [
                    command(scratch, *words, code=_WITHOUT)[0],
                    command(scratch, *words)[0],
                    command(scratch, *words, "--explain")[0],
                ]
                for _ in range(runs)
            ]
            bare, usual, whole = map(min, zip(*turns, strict=True))
            row(label, bare, usual, f"{usual / bare - 1:.0%}", whole, f"{whole / bare - 1:.0%}")


TABLES = {"added": added}
