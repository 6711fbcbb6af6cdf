"""Training statistics, kept beside the weights, that adjust the search or its result."""
