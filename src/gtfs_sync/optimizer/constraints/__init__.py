"""The constraints on a plan, one in each module."""
