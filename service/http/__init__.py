"""The HTTP service. All but `limits` needs the `serve` extra."""
