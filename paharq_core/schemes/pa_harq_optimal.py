"""The best rule for round 2: the one that maximises the objective within the outage limit.

`priced_rule` has the rule. With no limit and for the average rate it is `pa_harq_adaptive`, whose
closed forms it then shares.
"""

from dataclasses import replace

from paharq_core.schemes import pa_harq_adaptive

SCHEME = replace(
    pa_harq_adaptive.SCHEME,
    title="PA-HARQ, optimal",
    description="Round 2 has the length that is best for objective within max_outage, or is left "
    "out where it would not pay.",
    follows_goal=True,
)
