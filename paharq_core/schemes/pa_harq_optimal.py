"""The best rule for round 2: the one that maximises the objective within the outage limit.

`pa_harq_adaptive` sizes round 2 for the average rate whatever is asked, and can meet a limit on
lost packets only through its initial rate R. This scheme puts a price μ on a lost packet, and takes
the least price that meets the limit. Let round 2 be ℓ times as long as round 1, so that the final
rate is r = R/(1 + ℓ), and let S be its chance to succeed. Each failed first round then gets

- for the average rate, the r that maximises (r + μ)·S;
- for the throughput, the ℓ that maximises μ·S − ℓ/R, or no round 2 if that is nowhere positive.

`priced_rule` computes that, and `joint_curves` calls it for a scheme that `follows_goal`. So this
module has only to set that flag. For the average rate with no limit, the price is zero and the
scheme is `pa_harq_adaptive`. Only then does it use the closed forms that it inherits here.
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
