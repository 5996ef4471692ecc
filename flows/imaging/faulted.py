from eigenwave.flow import Model, program

VELOCITIES = (1800, 2200, 2600, 3000)
DEPTHS, DIPS = (450, 900, 1400), (0.0, 0.03, -0.04)
THROW = 70


@program()
def faulted() -> Model:
    """Gently dipping layers, cut by a steep normal fault, and two small bodies that diffract."""
    import numpy as np

    x, z = np.arange(0.0, 4001, 8)[:, None], np.arange(0.0, 1701, 8)
    dropped = THROW * np.clip((x - 2000 - 0.3 * (z - 900)) / 8 + 0.5, 0, 1)
    # Cells that a floor cuts take their share of each layer, so that no staircase diffracts.
    layer = sum(
        np.clip((z - dropped - depth - dip * (x - 2000)) / 8 + 0.5, 0, 1)
        for depth, dip in zip(DEPTHS, DIPS, strict=True)
    )
    velocity = np.interp(layer, range(len(VELOCITIES)), VELOCITIES)
    for at, depth in ((1304, 680), (2600, 1200)):
        velocity *= 1 + 0.45 * np.exp(-((x - at) ** 2 + (z - depth) ** 2) / 14**2)
    return Model({"x": x[:, 0], "z": z, "velocity": np.asarray(velocity)})
