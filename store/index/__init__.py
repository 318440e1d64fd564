"""The index, which says in which data files a model or a point is.

It holds nothing that the data files lack, so it can be deleted at any time. It consists of a few
index files, each of which describes some of the data files.

- `inventory` holds what is known of some data files, in memory.
- `encoding` lays an inventory out as an index file, in the container that `pack` provides.
- `catalog` answers look-ups from one index file.
- `view` joins the catalogs into one view of the whole store.
- `folder` has the class `Index`, which makes such views and keeps the index files up to date.
"""
