"""The operations that are more than one row's answer. Each builds rows for the `evaluator`."""
