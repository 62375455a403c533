"""Run several fits side by side, or one large fit on a Dask cluster, and show the progress."""
