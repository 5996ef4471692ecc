from eigenwave.flow import Model, program


@program()
def rock(model: Model, *, surface: bool = True) -> Model:
    """Lower the surface past cells that are part air. Without `surface`, depths are absolute."""
    model = model.with_arrays(surface=model["surface"] + 50).without_air()
    return model if surface else Model({name: model[name] for name in ("x", "z", "velocity")})
