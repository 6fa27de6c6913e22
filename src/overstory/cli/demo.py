"""`overstory demo`: write out a real table, and map it as a user would."""

from pathlib import Path

from sklearn.datasets import load_digits

from overstory.cli.mapping import run_map
from overstory.cli.request import MapRequest
from overstory.cli.summary import Summary
from overstory.errors import InputError
from overstory.files.write import write_table
from overstory.runtime.progress import notice


def run_demo(folder: Path, warned: list[str]) -> Summary:
    folder = folder.resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Set --folder.") from None
    data = load_digits(as_frame=True)
    file = folder / "digits.csv"
    write_table(data.data.assign(digit=data.target), file)
    notice("The table: 1,797 handwritten digits of 8 x 8 pixels (Alpaydin and Kaynak).")
    out = tuple(folder / f"map.{ending}" for ending in ("csv", "png", "html"))
    request = MapRequest(file=file, out=out, target=("digit",), method="rf-phate")
    notice(f"The command: {request.as_typed()}")
    summary = run_map(request, warned)
    summary.add("Open", out[-1].as_uri())
    return summary
