"""One figure of the first target for each region, on which the regions can be compared."""

from typing import Any

from overstory.support.percentages import percent
from overstory.tables.targets.base import Mix, Target
from overstory.tables.targets.survival import SurvivalTarget


def rate_of(target: Target, mix: Mix, overall: Mix) -> dict[str, Any] | None:
    """Return a region's `value`, that of all the rows, and whether they are shares.

    Of two classes it is always the share of the rarer, so it comes with its own `words`. Otherwise
    it is the first figure that `mixes_in_words` gives.
    """
    if isinstance(target, SurvivalTarget):
        return _rate(target.share_free(mix), target.share_free(overall), is_share=True)
    if not mix.shares:
        return _rate(mix.mean, overall.mean, is_share=False)
    if len(overall.shares) != 2:
        label = next(iter(mix.shares))
        return _rate(mix.shares[label], overall.shares[label], is_share=True)
    label, of_all = list(overall.shares.items())[-1]
    share = mix.shares.get(label, 0.0)
    words = f"{percent(share)} {target.name} = {label} (all rows: {percent(of_all)})"
    return _rate(share, of_all, is_share=True, words=words)


def _rate(
    value: float | None, overall: float | None, is_share: bool, words: str = ""
) -> dict[str, Any] | None:
    if value is None or overall is None:
        return None
    return {"value": value, "overall": overall, "isShare": is_share, "words": words}
