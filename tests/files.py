"""SEG-Y and SU files written byte by byte from the standard, with whatever faults are asked for."""

import struct
from pathlib import Path

import numpy as np

PLACES = {
    "fldr": (9, "i"), "tracf": (13, "i"), "ep": (17, "i"), "cdp": (21, "i"), "trid": (29, "h"),
    "offset": (37, "i"), "gelev": (41, "i"), "selev": (45, "i"), "sdepth": (49, "i"),
    "scalel": (69, "h"), "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"),
    "gy": (85, "i"), "counit": (89, "h"), "sut": (95, "h"), "delrt": (109, "h"), "ns": (115, "H"),
    "dt": (117, "H"), "swdep": (61, "i"), "cdpx": (181, "i"), "cdpy": (185, "i"),
    "sctrh": (215, "h"),
}  # fmt: skip
BINARY = {
    "interval": (3217, "H"), "samples": (3221, "H"), "code": (3225, "h"), "feet": (3255, "h"),
    "long_samples": (3269, "i"), "revision": (3501, "B"), "texts": (3505, "h"),
    "extensions": (3507, "i"),
}  # fmt: skip
TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}

SOURCE = np.repeat(1000 + 50 * np.arange(4), 6)
RECEIVER = SOURCE + np.tile(100 + 25 * np.arange(6), 4)
SAMPLES = np.random.default_rng(0).standard_normal((24, 150)).astype(np.float32)


def ibm(values):
    values = values.astype(float)
    exponent = np.floor(np.log2(np.abs(values) + 1e-60) / 4).astype(int) + 1
    fraction = (np.abs(values) / 16.0**exponent * 2**24).astype(np.int64)
    return np.where(values == 0, 0, (values < 0) << 31 | (exponent + 64) << 24 | fraction)


def write(name, data=SAMPLES, *, su=False, endian=">", stored=5, binary=(), extra=b"", **words):
    """`stored` is the samples' true format. `extra` follows the file headers."""
    count = data.shape[1]
    usual = {"ns": count % 2**16, "dt": 4000, "trid": 1}
    if len(data) == len(SOURCE):
        usual |= {"sx": SOURCE, "gx": RECEIVER, "offset": RECEIVER - SOURCE}
        usual |= {"fldr": np.arange(24) // 6 + 1, "tracf": np.arange(24) % 6 + 1}
    binary = {"interval": 4000, "samples": count % 2**16, "code": stored} | dict(binary)
    content = bytearray(("C 1 A TEST".ljust(3200)).encode("cp037") + bytes(400))
    for key, value in binary.items():
        struct.pack_into(endian + BINARY[key][1], content, BINARY[key][0] - 1, value)
    content = bytearray() if su else content + extra
    for row, trace in enumerate(data):
        header = bytearray(240 * (1 + binary.get("extensions", 0)))
        for key, values in (usual | words).items():
            value = round(float(np.broadcast_to(values, len(data))[row]))
            struct.pack_into(endian + PLACES[key][1], header, PLACES[key][0] - 1, value)
        samples = (
            ibm(trace).astype(endian + "u4")
            if stored == 1
            else trace.astype(endian + TYPES[stored])
        )
        content += header + samples.tobytes()
    Path(name).write_bytes(content)
    return name
