"""What the tests of a person's own findings share, in the page and in the widget."""

import numpy as np
import pandas as pd


def swapped_table(n_rows, n_swapped):
    """Return rows of three kinds that lie apart in `a`, some of which have another kind's label."""
    rng = np.random.default_rng(3)
    codes = rng.integers(3, size=n_rows)
    table = pd.DataFrame({"a": 4 * codes + rng.uniform(size=n_rows), "b": rng.normal(size=n_rows)})
    swapped = rng.choice(n_rows, n_swapped, replace=False)
    codes[swapped] = (codes[swapped] + 1) % 3
    table["kind"] = np.array(["low", "mid", "top"])[codes]
    table["secret"] = [f"classified {row}" for row in range(n_rows)]
    return table


def give_name(page, name):
    """Name the selected rows, or rename the selected region, in a page or a frame."""
    page.locator("#selection").get_by_role("button", name="name").first.click()
    box = page.locator("#naming").get_by_label("Name", exact=True)
    box.fill(name)
    box.press("Enter")
