"""The default method: simulated annealing in which riders re-choose their paths."""
