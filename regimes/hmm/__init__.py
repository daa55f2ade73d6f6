"""Hidden Markov models: features, EM, chains, templates and the ensemble."""
