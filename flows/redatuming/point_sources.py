from eigenwave.flow import Model, program


@program()
def point_sources(*, scale: float = 1.0) -> Model:
    """A velocity that rises along x, with a weak line source and five strong points at 300 m."""
    import numpy as np

    x, z = np.arange(0.0, 2551, 5), np.arange(0.0, 401, 5)
    velocity = np.outer(scale * (2000 + 0.2 * (x - 1280)), np.ones(len(z)))
    strength = np.where(np.isin(x, 1280 + 320 * np.arange(-2, 3)), 1, 0.04)
    reflectivity = np.outer(strength, z == 300)
    return Model({"x": x, "z": z, "velocity": velocity, "reflectivity": reflectivity})
