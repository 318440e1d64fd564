"""The index, which says in which files a model or a point is. It holds nothing that they lack."""
