"""The papers' tables, and races against peers. Run `python -m benchmarks --help`."""
