"""The guided perceptron: its weights, scores, search and learning."""
