"""Works out the true share of parts outside a chain's limits, from the links' own laws."""
