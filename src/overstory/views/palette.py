"""The colours of classes, which pictures and the page share."""

#: Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart. None is grey or black,
#: since those mark a selection and missing values.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#332288", "#ddcc33", "#882255", "#999933"),
)
#: The palette and twenty more colours, for tables of many classes.
CLASS_COLOURS = (
    *PALETTE,
    *("#8c564b", "#7fbf3f", "#9467bd", "#e4507a", "#17becf", "#5a5a00", "#f4a582", "#5f7f9f"),
    *("#b15928", "#a6d8a8", "#c5b0d5", "#c21f30", "#2f6f3f", "#e377e2", "#bfa76f", "#4f6fff"),
    *("#7f3fbf", "#00d8a0", "#ff7f50", "#9fc5e8"),
)
_VIRIDIS = (
    *("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c"),
    *("#28ae80", "#5ec962", "#addc30", "#fde725"),
)


def shade(share: float) -> str:
    """Return the colour of an ordered level, from 0 to 1, as `core/colours.js` does."""
    position = 0.93 * share * (len(_VIRIDIS) - 1)
    below = bytes.fromhex(_VIRIDIS[int(position)][1:])
    above = bytes.fromhex(_VIRIDIS[int(position) + 1][1:])
    channels = zip(below, above, strict=True)
    mixed = [int(low + (high - low) * (position % 1) + 0.5) for low, high in channels]
    return f"#{bytes(mixed).hex()}"
