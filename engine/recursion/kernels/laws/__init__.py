"""What the kernels of all laws share. Those of each family are in its file in `model/laws/`."""
