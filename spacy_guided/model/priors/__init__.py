"""Statistics of the training data that adjust the search or its result, beside the weights."""
