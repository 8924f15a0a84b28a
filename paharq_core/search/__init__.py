"""Searches for a link's best initial rate and its required SNR, each over many scenarios at once.

The initial rate is that of a packet's first round. A higher one earns more if it is decoded, and is
decoded less often. The searches know no scheme: they are given functions to evaluate. A *scenario*
is one link to be answered, and the scenarios are the elements of NumPy arrays, so that a table of
thousands shares the overhead of each call.

Where a scheme has exact formulas, as on the paper's link of one flat Rayleigh path:

- `curves` says what a search needs to know of those formulas. Start there.
- `optimum` finds the best initial rate, for either objective and under an outage limit.
- `peaks` lays a grid over the rates, and climbs from it to the tops of a smooth curve.
- `balance` is the shortcut for a curve with one peak, whose place it reads from a series.

For any link:

- `grid_search` finds the best point of curves that come from tables, and so are not smooth. It does
  the job of `optimum` from their values alone.
- `required_snr` finds the least SNR at which a link meets its targets.
"""
