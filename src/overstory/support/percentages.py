"""Shares as people read them."""


def percent(share: float) -> str:
    """Return a percentage that never rounds to none or all unless it is so, as the page does."""
    if 0 < share < 0.0005:
        return "<0.1%"
    if 0 < share < 0.0995 or 0.99 < share < 1:
        return f"{min(share, 0.999):.1%}"
    return f"{share:.0%}"
