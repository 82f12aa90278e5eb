"""Work in other processes: this machine's, or the workers of a Dask cluster."""
