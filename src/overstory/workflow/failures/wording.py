"""A model's score and its slices, in words."""

from overstory.support.percentages import percent
from overstory.workflow.failures.errors import Errors
from overstory.workflow.failures.slices import Slice, Slicing


def summary_lines(slicing: Slicing) -> list[tuple[str, str]]:
    """Return the whole summary. A line with an empty heading continues the one before it."""
    lines = verdicts(slicing)
    for rank, each in enumerate(slicing.slices, 1):
        share = percent(each.size / len(slicing.errors.rows))
        figures = f"{each.size:,} rows ({share}): {error_in_words(each, slicing.errors)}"
        lines += [(f"Slice {rank}", each.rule.text), ("", figures)]
    return lines


def verdicts(slicing: Slicing) -> list[tuple[str, str]]:
    return [("Model", score_in_words(slicing.errors)), ("Slices", outcome_in_words(slicing))]


def score_in_words(errors: Errors) -> str:
    rows = f"on {len(errors.rows):,} rows"
    if errors.of_classes:
        return (
            f"accuracy {errors.score:.1%} {rows}, against {errors.baseline:.1%} for always "
            "predicting the commonest class"
        )
    return (
        f"R² {errors.score:.3g} {rows}; mean absolute error {_number(errors.error)}, against "
        f"{_number(errors.baseline_error)} for always predicting the median"
    )


def outcome_in_words(slicing: Slicing) -> str:
    if not slicing.errors.losses.any():
        return (
            "none, since the model makes no errors here. If it learnt from these rows, use others"
        )
    measuring = f"{slicing.is_measuring.sum():,} rows that took no part in choosing"
    if slicing.slices:
        return f"{len(slicing.slices)} of the {slicing.n_tried} tried held up on {measuring}"
    outcome = "no short rule stood out"
    if slicing.n_tried:
        outcome = f"{slicing.n_tried} tried, and none held up on {measuring}"
    return f"none found: {outcome}. One that is small or mild could have been missed"


def error_in_words(measured: Slice, errors: Errors) -> str:
    write = percent if errors.of_classes else _number
    error = f"{write(measured.error)} wrong"
    if not errors.of_classes:
        error = f"mean absolute error {write(measured.error)}"
    return (
        f"{error} (95% interval {write(measured.low)} to {write(measured.high)}), against "
        f"{write(measured.others)} in the other rows"
    )


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e15 else f"{value:.3g}"
