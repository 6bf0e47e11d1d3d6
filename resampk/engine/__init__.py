"""All dask code: the work is cut into blocks of genes x resamples, and their top lists are merged."""
