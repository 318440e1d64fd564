"""From a transform to probabilities, quantiles, moments and the decay rate, each with its error."""
