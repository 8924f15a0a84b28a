"""HTTP plumbing: tolerant routes, access, request ids and metrics, problem replies, the spec."""
