"""libwavecut through ctypes."""

import ctypes
import json

import numpy as np

from harness import BUILD

OK, BAD_INPUT, UNREACHABLE, UNAUTHORIZED, NOT_FOUND, TIMED_OUT = range(6)


class Client:
    def __init__(self, server, token=""):
        self.c = ctypes.CDLL(str(BUILD / "libwavecut.so"))
        self.c.wavecut_error.restype = ctypes.c_char_p
        self.handle, self.operator = ctypes.c_void_p(), ctypes.c_void_p()
        self.status = self.c.wavecut_connect(server.encode(), token.encode(), ctypes.byref(self.handle))

    @property
    def error(self):
        return self.c.wavecut_error(self.handle).decode()

    def set_timeouts(self, request, retry):
        self.c.wavecut_set_timeouts(self.handle, ctypes.c_double(request), ctypes.c_double(retry))

    def create(self, request):
        self.c.wavecut_release(self.operator)
        return self.c.wavecut_create(self.handle, json.dumps(request).encode(), ctypes.byref(self.operator))

    def solve(self, values):
        result = np.zeros_like(values)
        sizes = ctypes.c_size_t(1), ctypes.c_size_t(len(values))
        return self.c.wavecut_solve(self.operator, *sizes, values.ctypes, result.ctypes), result

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.c.wavecut_release(self.operator)
        self.c.wavecut_disconnect(self.handle)
