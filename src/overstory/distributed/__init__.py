"""Rows that are spread over Dask workers. Dask is imported only when it is met."""
