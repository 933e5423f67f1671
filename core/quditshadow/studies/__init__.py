"""`study` jobs: a grid of simulations, each repeated."""
