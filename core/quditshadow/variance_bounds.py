"""Proved bounds on the variance of one shot: the paper's squared shadow norms."""


def global_projector_bound(d: int, rank: float, share: float, k: int, stabilizer: bool) -> float:
    """For a projector of this rank, which is this share of the space, and k T gates."""
    if share == 1.0:
        return 0.0
    traceless_norm_squared = rank * (1 - share)
    inverse_dimension = share / rank
    if d == 2 or (k == 0 and stabilizer):
        # Theorem 3. Qubit Cliffords form a 3-design, so there it holds for any projector and any k.
        size_factor = (1 + inverse_dimension) / (1 + d * inverse_dimension)
        return size_factor * (d - 1 - d * inverse_dimension + d / rank) * traceless_norm_squared
    if k == 0:
        return (2 * d - 3) * traceless_norm_squared + 2 * (1 - share) ** 2  # Theorem 2
    return _t_layer_factor(d, k) * traceless_norm_squared


def _t_layer_factor(d: int, k: int) -> float:
    """Theorem 4's γ."""
    if d % 3 == 1:
        return 3 + 9 / 8 * d * (4 / d) ** k
    return 3 + 2 * (d - 2) * (2 / d) ** k
