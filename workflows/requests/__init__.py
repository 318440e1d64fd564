"""One model's questions, through the store."""
