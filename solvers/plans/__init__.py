"""One solver for every problem with further rules: an outside option, a catch rate, teams, zones, several attackers.

It is a branch and bound over boxes of designs. A node's *master* is a linear program whose columns are generated: the
choices at one target, and the days of the teams. Its dual values are prices, and any prices give a valid Lagrangian
bound, so no proof rests on the accuracy of the linear program. docs/plans.md explains the method.

Here her payoffs are in units of their range, and his in units of about his largest reward. A *stopping* chance is the
catch rate times the coverage.
"""
