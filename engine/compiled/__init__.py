"""The building blocks of compiled code, which can be imported without Numba.

A family of laws writes its kernels with these, in the same file as its class. Reading a model thus
imports the text of the kernels, and only `recursion.kernels.jit` compiles them.
"""
