from eigenwave import sqrt

S = 1.3


def time(dx, h, t0, v0, a, b, c):
    tangent = t0 + a * dx
    return tangent * (1 - 1 / S) + sqrt(tangent * tangent + S * (b * dx * dx + c * h * h)) / S
