"""`meshwright batch`: a recipe over a folder, in worker processes on this machine or on a Dask cluster."""
