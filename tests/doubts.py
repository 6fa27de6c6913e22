"""Gather the warnings that some work gives."""

import warnings

import overstory as ov


def said(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ov.OverstoryWarning)
        work()
    return " ".join(str(one.message) for one in caught if one.category is ov.OverstoryWarning)
