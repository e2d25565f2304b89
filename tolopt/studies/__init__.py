"""What-if studies: variants, sweeps and open decisions of one problem."""
