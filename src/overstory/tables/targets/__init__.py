"""The kinds of target, each with its own loss, baseline, score, split and wording."""
