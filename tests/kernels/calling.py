"""Call from Python a helper that otherwise only kernels call."""

import functools

from rt_kernels.runtime.jit import bind, kernel


@functools.cache
def _entry(helper):
    return kernel(helper.py_func)


def call(helper, *arguments):
    return bind(_entry(helper), *arguments)(*arguments)
