"""All numba code: arrays in, arrays out, serial, without the GIL, cached on disk.

dask is the only parallel layer, since numba's own can abort when it is called from several threads.
"""
