"""Numerical tools that know nothing of radio. The rest of the core is built on them.

The core answers many independent cases in one call, such as the points of a sweep. Each case is a
*scenario*, and is one element, or one row, of every array. The tools here work on all scenarios at
once, and give each an answer that does not depend on the others.

- `arrays`: the types of arrays, floors against rounding, the check of an argument's range, and
  ways to split an array of scenarios.
- `cache`: a cache for tables, with a limit in megabytes.
- `interpolation`: look-up in many short tables at once, and the mean of a normal chance over a
  table's cell.
- `quadrature`: Gauss-Legendre integration over a different interval for each scenario.
- `roots`: Newton's method, a search for the last point at which a limit holds, and the root of a
  few samples.
- `special`: Marcum's Q function and the exponential integral, accurate where SciPy's are not.
"""
