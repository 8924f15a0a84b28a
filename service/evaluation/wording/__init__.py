"""Words the warnings about an answer, and the error where a search finds no answer.

The evaluator calls these modules after solving. `advice` warns of a poor choice of settings,
`assumptions` of the model's limits, and `unused` of fields with no effect. `no_answer` has the
errors.
"""
