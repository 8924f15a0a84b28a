"""Numerical tools that know nothing of radio: arrays, quadrature, roots and Marcum's Q."""
