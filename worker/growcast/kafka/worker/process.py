"""How the interpreter and the allocator are set for a worker."""

import ctypes
import gc
import platform
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    # A batch makes thousands of short-lived objects and no cycles: collect seldom.
    gc.set_threshold(50_000)
    # During a scrape the loop waits this long for the interpreter after each call to Kafka.
    sys.setswitchinterval(0.0005)
    if platform.libc_ver()[0] == "glibc":
        # By default it learns to keep blocks of up to 32 MB, such as a dict's last table. Fixing
        # one threshold fixes both, and the other's 128 KB would give back each batch's buffers.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 1 << 20)
        mallopt(_M_TRIM_THRESHOLD, 8 << 20)
