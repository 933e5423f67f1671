"""The number of each gate in a circuit's array. Kernels compile these in, so they live here."""

NAMES = ("F", "X", "Z", "S", "MUL", "T", "CX", "CZ", "SWAP")
F, X, Z, S, MUL, T, CX, CZ, SWAP = range(len(NAMES))
FIRST_TWO_QUDIT = CX
