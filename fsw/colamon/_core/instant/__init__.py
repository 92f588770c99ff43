"""One Gaussian and one ball: probabilities, distances and their bounds at a single instant."""
