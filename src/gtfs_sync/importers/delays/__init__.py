"""An agency's own stop visits, and the delay model that fits them."""
