"""One page for a manager: the recommendation, the evidence for it, and what it rests on."""

from payoff_env.analysis.report.sections import save_report

__all__ = ["save_report"]
