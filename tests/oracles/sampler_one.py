"""Sampler 1 in plain Python, following docs/sampler.md. This never imports the library."""

import itertools


def philox(counter, key):
    (a, b, c, e), (key_0, key_1) = counter, key
    for _ in range(10):
        high_0, low_0 = divmod(0xD2511F53 * a, 2**32)
        high_1, low_1 = divmod(0xCD9E8D57 * c, 2**32)
        a, b, c, e = high_1 ^ b ^ key_0, low_1, high_0 ^ e ^ key_1, low_0
        key_0, key_1 = (key_0 + 0x9E3779B9) % 2**32, (key_1 + 0xBB67AE85) % 2**32
    return a, b, c, e


class Streams:
    def __init__(self, d, seed, index, first_part):
        self.d, self.seed, self.index, self.first_part = d, seed, index, first_part

    def words(self, part, draw=0):
        top = self.index // 2**32 + (self.first_part + part) * 2**24
        for position in itertools.count():
            counter = position, draw, self.index % 2**32, top
            a, b, c, e = philox(counter, (self.seed % 2**32, self.seed // 2**32))
            yield from (a + b * 2**32, c + e * 2**32)

    def digits(self, part, draw=0):
        for word in self.words(part, draw):
            if self.d == 2:
                yield from (word >> bit & 1 for bit in range(64))
            else:
                yield from (word * self.d**place // 2**64 % self.d for place in range(1, 5))

    def triangle(self, part, rows, size):
        digits = self.digits(part)
        return [[0] * i + list(itertools.islice(digits, size - i)) for i in range(rows)]


def _diagonal(matrix, skipped=()):
    rows = [i for i in range(len(matrix)) if i not in skipped]
    yield from (("S", matrix[i][i], (i,)) for i in rows)
    yield from (("CZ", matrix[i][j], (i, j)) for i in rows for j in range(i + 1, len(matrix)))


def _flag(streams, size, steps):
    d, redraws = streams.d, itertools.count(1)
    for j, v in enumerate(streams.triangle(2, steps, size)):
        while not any(v):
            v = [0] * j + list(itertools.islice(streams.digits(2, next(redraws)), j, size))
        p = next(i for i in range(size) if v[i])
        if p != j:
            yield "CX", 1, (p, j)
        yield from (("CX", -v[i] * pow(v[p], -1, d) % d, (j, i)) for i in range(j + 1, size))


def _stage(streams, size, steps, complete):
    d, qudits = streams.d, range(size)
    words = zip(range(1, size + 1), streams.words(0), strict=False)
    chosen = sorted(size - m for m, word in words if word < 2**64 // (d**m + 1))
    yield from (("F", 1, (i,)) for i in chosen)
    yield from _diagonal(streams.triangle(1, size, size), chosen)
    yield from (("F", 1, (i,)) for i in qudits)
    yield from _flag(streams, size, steps)
    if complete:
        rows = zip(qudits, streams.triangle(4, size, size), streams.words(3), strict=False)
        for i, row, word in rows:
            if word % (d - 1):
                yield "MUL", 1 + word % (d - 1), (i,)
            yield from (("CX", row[j], (j, i)) for j in range(i + 1, size))
        yield from _diagonal(streams.triangle(5, size, size))
        yield from (("Z", a, (i,)) for i, a in zip(qudits, streams.digits(6), strict=False))
    shifts = zip(qudits, streams.digits(7), strict=False)
    yield from (("X", a, (i,)) for i, a in shifts if complete or i >= steps)


def local_bases(d, n, seed, index):
    return list(itertools.islice(Streams(d + 1, seed, index, 255).digits(0), n))


def clifford_gates(d, n, k, circuits, seed, index):
    head, tail = Streams(d, seed, index, 0), Streams(d, seed, index, 8)
    if circuits == "full":
        gates = _stage(head, n, n, True)
    else:
        gates = itertools.chain(_stage(head, n, k, False), _stage(tail, k, k, True))
    return [gate for gate in gates if gate[1] != 0]
