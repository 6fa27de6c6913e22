"""Why this row, where a model fails, what changed, and which map is best."""

from benchmarks.answers.comparing import planted_winners, real_winners, twin_winners
from benchmarks.answers.contributions import contributions
from benchmarks.answers.drift import drift_false_alarms, drift_found, drift_speed
from benchmarks.answers.failures import errors_at_random, planted_slices

TABLES = {
    table.__name__: table
    for table in (
        contributions,
        planted_slices,
        errors_at_random,
        drift_found,
        drift_false_alarms,
        drift_speed,
        planted_winners,
        twin_winners,
        real_winners,
    )
}
