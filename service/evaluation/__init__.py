"""The one evaluator: from checked fields, through the core, to the figures of a reply."""
