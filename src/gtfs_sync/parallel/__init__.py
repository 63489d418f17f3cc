"""Running work on threads, executors and Dask, with progress and a signal to stop."""
