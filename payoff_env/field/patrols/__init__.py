"""From rangers' tracks and finds to the records that `fit_attacker` reads."""

from payoff_env.field.patrols.records import PatrolRecords, patrol_records

__all__ = ["PatrolRecords", "patrol_records"]
