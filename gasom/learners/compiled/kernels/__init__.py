"""The source of the kernels. It is imported, with Numba, only to compile them."""
