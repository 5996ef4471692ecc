from eigenwave.flow import File, Traces, program

FOOT = 0.3048


@program()
def read_matlab(file: File) -> Traces:
    """Read the book's samples D and SU headers H. Its lengths are in feet."""
    import numpy as np
    from scipy.io import loadmat

    content = loadmat(file.path, squeeze_me=True)
    samples, headers = content["D"].T, content["H"]
    time = np.arange(samples.shape[1]) * int(headers["dt"][0]) / 1e6
    # The file's coordinate scalar is wrong: coordinates are whole feet.
    source, receiver = (FOOT * headers[word].astype(float) for word in ("sx", "gx"))
    words = {f"headers/{word}": headers[word].astype(np.int32) for word in ("fldr", "tracf", "cdp")}
    return Traces.along_x(samples, time, source, receiver).with_arrays(**words)
