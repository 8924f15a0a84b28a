"""Simulation of the protocol, packet by packet. Nothing here evaluates a formula of the model."""
