"""A real GPU, through NVIDIA's bindings of its driver. Those release the GIL in every call."""

import ctypes
import importlib.util
import os
import threading
from typing import Any

import numpy as np

from eigenwave.backends.cuda import code_cache
from eigenwave.backends.cuda.device import GpuIsFull
from eigenwave.backends.cuda.entry import KernelEntry
from eigenwave.data.arrays import Array
from eigenwave.errors import Setback

# The threads in one CUDA block. Small groups spread a short list of samples over more
# multiprocessors. From 32 to 128, the semblance kernel's speed on an H200 changes by 3%.
_GROUP = 64
# The driver's pool keeps freed memory for the next launch, up to this share of the GPU's memory.
# The rest goes back to other programs.
_POOLED = 0.125
# The driver feeds all streams through this many queues, of which 32 is the most. With its default
# of eight, a block's long kernel can hold up another block's. Short kernels gain nothing by more.
_QUEUES = 32
_WORDS = {"address": ctypes.c_void_p, "integer": ctypes.c_int64, "real": ctypes.c_double}
_OR_CPU = "or use device=cpu"


class RealGpu:
    """The first GPU that `CUDA_VISIBLE_DEVICES` lets this process see."""

    def __init__(self) -> None:
        self._api = api = _started_driver()
        self._stream = api.CUstream(api.CU_STREAM_PER_THREAD)
        self._loading = threading.Lock()
        self._functions: dict[KernelEntry, Any] = {}
        device, about = self._call(api.cuDeviceGet, 0), api.CUdevice_attribute
        self.name: str = self._call(api.cuDeviceGetName, 256, device).split(b"\0")[0].decode()
        self.capability = tuple(
            self._call(api.cuDeviceGetAttribute, which, device)
            for which in (
                about.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR,
                about.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR,
            )
        )
        self._context = self._call(api.cuDevicePrimaryCtxRetain, device)
        self.attach()
        pool = self._call(api.cuDeviceGetDefaultMemPool, device)
        most = api.cuuint64_t(int(_POOLED * self._call(api.cuDeviceTotalMem, device)))
        threshold = api.CUmemPool_attribute.CU_MEMPOOL_ATTR_RELEASE_THRESHOLD
        self._call(api.cuMemPoolSetAttribute, pool, threshold, most)

    def attach(self) -> None:
        self._call(self._api.cuCtxSetCurrent, self._context)

    def pinned(self, size: int) -> Array:
        address = int(self._call(self._api.cuMemHostAlloc, size, 0))
        return np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(address))

    def allocate(self, size: int) -> int:
        return int(self._call(self._api.cuMemAllocAsync, size, self._stream))

    def free(self, address: int) -> None:
        self._call(self._api.cuMemFreeAsync, address, self._stream)

    def clear(self, address: int, size: int) -> None:
        self._call(self._api.cuMemsetD8Async, address, 0, size, self._stream)

    def upload(self, array: Array, address: int) -> None:
        copy = self._api.cuMemcpyHtoDAsync
        self._call(copy, address, array.ctypes.data, array.nbytes, self._stream)

    def download(self, address: int, array: Array) -> None:
        copy = self._api.cuMemcpyDtoHAsync
        self._call(copy, array.ctypes.data, address, array.nbytes, self._stream)

    def launch(self, entry: KernelEntry, words: list[Any]) -> None:
        grid, group = (-(-words[0] // _GROUP), 1, 1), (_GROUP, 1, 1)
        parameters = tuple(words), tuple(_WORDS[kind] for kind in entry.kinds)
        function, launch = self._function(entry), self._api.cuLaunchKernel
        self._call(launch, function, *grid, *group, 0, self._stream, parameters, 0)

    def wait(self) -> None:
        self._call(self._api.cuStreamSynchronize, self._stream)

    def _function(self, entry: KernelEntry) -> Any:
        """The entry's code on the GPU, which is compiled or loaded on first use."""
        if entry not in self._functions:
            with self._loading:
                if entry not in self._functions:
                    symbol, code = code_cache.code_for(entry, self.capability)
                    module = self._call(self._api.cuModuleLoadData, code)
                    found = self._call(self._api.cuModuleGetFunction, module, symbol.encode())
                    self._functions[entry] = found
        return self._functions[entry]

    def _call(self, function: Any, *arguments: Any) -> Any:
        """Call one of the bindings, which return (status, result), and give the result or raise."""
        answer = function(*arguments)
        status, statuses = answer[0], self._api.CUresult
        if status == statuses.CUDA_ERROR_OUT_OF_MEMORY:
            raise GpuIsFull
        if status != statuses.CUDA_SUCCESS:
            raise Setback(
                f"device=cuda: the GPU's driver reports {status.name}; check the GPU with "
                f"nvidia-smi, {_OR_CPU}"
            )
        return answer[-1]


def _started_driver() -> Any:
    """The bindings, once it is known that the extra, the driver and a GPU are all there."""
    if importlib.util.find_spec("numba_cuda") is None:
        raise Setback(
            "device=cuda needs numba-cuda; install Eigenwave with its extra, by "
            f'pip install ".[cuda]" in its folder, {_OR_CPU}'
        )
    from cuda.bindings import __version__ as version
    from cuda.bindings import driver

    os.environ.setdefault("CUDA_DEVICE_MAX_CONNECTIONS", str(_QUEUES))
    try:
        (status,) = driver.cuInit(0)
    except (RuntimeError, OSError) as error:
        raise Setback(
            "device=cuda needs an NVIDIA GPU and its driver, and this machine has no such driver; "
            f"install one, {_OR_CPU}"
        ) from error
    if status == driver.CUresult.CUDA_ERROR_NO_DEVICE:
        raise Setback(
            f"device=cuda finds no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES, {_OR_CPU}"
        )
    if status != driver.CUresult.CUDA_SUCCESS:
        raise Setback(
            f"device=cuda: the GPU's driver does not start ({status.name}); check it with "
            f"nvidia-smi, {_OR_CPU}"
        )
    # A driver runs the code of any compiler up to the end of its own major version.
    needed, offered = int(version.split(".")[0]), driver.cuDriverGetVersion()[1] // 1000
    if offered < needed:
        raise Setback(
            f"device=cuda: the GPU's driver is for CUDA {offered}, but the installed compiler is "
            f"for CUDA {needed}; update the driver, {_OR_CPU}"
        )
    return driver
