"""Background simulations: the store, the runner and the workers."""
