from eigenwave.flow import Image, Model, program

# The fold is full between these positions, and there are beds between these depths.
WINDOW = (2000, 5000), (300, 2000)


@program()
def depth_scores(
    truth: Model,
    dix: Model,
    tomography: Model,
    ideal: Image,
    stretched: Image,
    stack: Image,
    traces: Image,
    best: Image,
) -> str:
    """Each model's rms error, and each image's correlation with the true beds and its shift."""
    from eigenwave.migration import accuracy

    lines = []
    for name, model in {"Dix's equation": dix, "Tomography": tomography}.items():
        lines.append(f"{name:36}{accuracy.velocity_error(model, truth, *WINDOW):6.1f} %")
    images = {
        "Time migration, stretched": stretched,
        "Depth migration of the stack": stack,
        "Depth migration of the traces": traces,
        "The same in the true model": best,
    }
    for name, image in images.items():
        match = accuracy.image_match(image, ideal, *WINDOW)
        lines.append(f"{name:36}{match.correlation:6.2f}{match.shift:6.0f} m")
    return "\n".join(lines)
