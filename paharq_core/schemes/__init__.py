"""The schemes: the ways to send a packet in at most two rounds, and what each of them delivers.

A vehicle has a predictor antenna in front and a receive antenna behind it. Round 1 of a packet goes
to the front one. If it cannot be decoded (a NACK), the base station learns how good the channel
was, and may send a round 2. That reaches the rear antenna at nearly the same place, and so meets
nearly the same channel. A scheme is a rule for that round 2: whether to send it, and how long.

A rule is all that a scheme needs, since `joint_curves` averages any rule over any link. Every
listed scheme also has *closed forms*, which are faster and more exact, but hold only on *the
paper's link*: one flat Rayleigh path and a code that reaches capacity (Guo, Makki, Alouini and
Svensson, arXiv:2004.01423).

Start here:

- `scheme` says what a scheme must supply.
- `registry` lists the schemes by name.

One module for each scheme, the simplest first:

- `open_loop` sends no round 2.
- `diversity` sends one round on two resources at once.
- `basic_arq_strict` repeats the block, and decodes the repeat on its own.
- `basic_arq` is the paper's benchmark, whose repeat counts even where it could not be decoded.
- `fixed_harq` sends redundancy that is as long as round 1, as 4G and 5G do.
- `pa_harq` is the paper's scheme: just enough redundancy if the channel stays as it was.
- `theorem1` is `pa_harq` with the paper's approximation of its average rate.
- `pa_harq_adaptive` sends the length of redundancy that gives the highest expected rate.
- `pa_harq_optimal` sends the length that is best for an objective within an outage limit.

Parts of the closed forms:

- `gain_rule` has the probabilities that `pa_harq` and `basic_arq` share.
- `adaptive_length` finds the round 2 of `pa_harq_adaptive` after one NACK.
- `adaptive_average` averages that round 2 over all NACKs.

Any link, from the joint distribution of the two rounds:

- `joint_curves` gives the performance of any scheme at an initial rate.
- `priced_rule` plans round 2 by putting a price on a lost packet.
- `tabulated_rule` holds one scenario's planned rule as a table, for the simulator and the plan.

Where the feedback has only a few bits, round 2 has one of a few lengths:

- `stepped_rule` finds the best such rule within an outage limit, with the next three.
- `step_table` has the chance of a loss, for each bin of round 1's information and each length.
- `step_planner` chooses the lengths and their bins at a given price, by dynamic programming.
- `step_room` uses the room that those leave below the limit.
"""
