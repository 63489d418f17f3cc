"""The six-step heuristic of Ibarra-Rojas et al. (2019). docs/paper.md has the glossary."""
