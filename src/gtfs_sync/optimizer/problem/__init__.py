"""The optimization problem of one night: its decision variables, bounds and budget."""
