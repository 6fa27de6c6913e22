"""Which labels look wrong, and how many are.

A `standard` learns what is usual from the verdicts on the training rows, and holds any row to it.
There is one for `classes`, which tells `slips` from overlap, and one for `numbers`. The command,
the page and `overstory.explain` all show its findings through `listing`.
"""
