from eigenwave.flow import Image, Model, program


@program()
def ideal_image(truth: Model, *, frequency: float = 25.0) -> Image:
    """The true beds, with a Ricker wavelet."""
    from eigenwave.migration import accuracy

    return accuracy.ideal_image(truth, frequency)
