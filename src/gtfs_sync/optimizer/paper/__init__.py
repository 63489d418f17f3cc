"""The six-step heuristic of Ibarra-Rojas et al. (2019). docs/architecture.md has its symbols."""
