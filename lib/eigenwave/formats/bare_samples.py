"""A section from a file of bare numbers: raw samples, .npy or text."""

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.data.kinds import Section
from eigenwave.errors import InputError
from eigenwave.formats import grids
from eigenwave.formats.segy.reading import Options
from eigenwave.formats.segy.samples import FORMATS, IEEE, decode
from eigenwave.notes import log

# The file is read into memory whole, so one of more bytes than this is refused.
_LARGEST_FILE = 2_000_000_000
# The byte order is guessed from this many samples. The limit only saves time on a large file.
_BYTE_ORDER_SAMPLES = 100_000


def read_bare_section(file: File, sampling: grids.Sampling, options: Options) -> Section:
    """Read a section that has no headers. The file holds one trace after another, unless
    `sampling.fastest` is x."""
    if not 0 < file.path.stat().st_size <= _LARGEST_FILE:
        raise InputError(f"it is empty or over {_LARGEST_FILE // 10**6} MB, so no 2-D section")
    count, samples = sampling.nx, options.hints.samples or sampling.nz
    spacing = sampling.dx or options.cdp_spacing
    needed = {"dt=, in seconds": options.dt, "cdp_spacing=, in metres": spacing}
    if not (options.dt and spacing):
        missing = " and ".join(name for name, given in needed.items() if not given)
        raise InputError(f"bare samples do not say how far apart they are; give {missing}")
    values = grids.listed_numbers(file)
    values = _raw_samples(file, options) if values is None else values
    if values.ndim == 1 and not (count or samples):
        raise InputError(f"it holds {values.size} numbers in no shape; give samples= or nx=")
    values = grids.shaped(values, grids.Sampling(count, samples, fastest=sampling.fastest))
    data = np.ascontiguousarray(values, np.float32)
    if bad := np.count_nonzero(~np.isfinite(data)):
        log.warning("%d samples are NaN or infinite, and are set to zero", bad)
    time = (options.t0 or 0.0) + options.dt * np.arange(data.shape[1])
    x = (sampling.x0 or 0.0) + spacing * np.arange(len(data))
    return Section({"data": finite(data), "time": time, "x": x})


def _raw_samples(file: File, options: Options) -> Array:
    """All the samples of a binary file, as one row. Unless the user gives the byte order, it is the
    one that makes them smoother."""
    code, content = options.hints.format or IEEE, np.fromfile(file.path, np.uint8)
    known = FORMATS[code]
    if len(content) % known.size:
        raise InputError(
            f"its {len(content)} bytes are no whole number of {known.name} samples; check the "
            "file, or give format="
        )
    words = content.reshape(-1, known.size)
    # Leading zeros, as in a mute, read the same in either byte order.
    start = int(words.any(axis=1).argmax())
    some = words[start : start + _BYTE_ORDER_SAMPLES].reshape(1, -1)
    endian = options.hints.endian or min("<>", key=lambda e: _roughness(decode(some, code, e)[0]))
    log.info("raw %s samples, %s-endian", known.name, "big" if endian == ">" else "little")
    return np.asarray(decode(content[None], code, endian)[0])


def _roughness(samples: Array) -> float:
    """The differences between neighbouring samples, relative to the samples' size. In the wrong
    byte order the least significant bits come first, so neighbours are unrelated."""
    with np.errstate(invalid="ignore"):
        values = np.nan_to_num(samples.astype(float))
    return float(np.abs(np.diff(values)).sum() / (np.abs(values).sum() or 1.0))
