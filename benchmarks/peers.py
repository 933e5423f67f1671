"""Other tools on a GHZ state at n = 100. docs/performance.md says how their work differs."""

import importlib.util
import os

from benchmarks.engine import GHZ, Case, job, our_shots
from benchmarks.timing import Work, duration, interleave, print_table, ratio
from quditshadow import Circuit, Sampler

N = 100


def whole_circuits(d: int, k: int, count: int) -> list[Circuit]:
    prepare = Circuit("F 0; CX " + " ".join(f"0 {i}" for i in range(1, N)), d)
    sampler = Sampler(d, N, t_gates=k, seed=0)
    return [prepare + sampler.circuit(i) for i in range(count)]


def tencirpauli_shots(count: int) -> Work:
    os.environ["RAYON_NUM_THREADS"] = "1"
    import tencirpauli as tcp

    words = ["X" * N, *("I" * i + "ZZ" + "I" * (N - 2 - i) for i in range(N - 1))]
    ghz = tcp.StabilizerState.from_generators([(tcp.PauliWord.from_string(w), 1) for w in words])

    def work() -> int:
        tcp.Snapshots.sample(ghz, nsettings=count, protocol="clifford").fidelity(ghz)
        return count

    return work


def sdim_shots(count: int) -> Work:
    import sdim

    def translate(ours: Circuit) -> "sdim.Circuit":
        theirs = sdim.Circuit(N, 3)
        for name, power, qudits in ours:
            own = {"F": "H", "S": "P", "CX": "CNOT"}.get(name, name)
            theirs.add_gate(own if power == 1 else f"{own}_INV", *qudits)
        theirs.add_gate("M", list(range(N)))
        return theirs

    circuits = [translate(each) for each in whole_circuits(3, 0, count)]
    return lambda: len([sdim.Program(circuit).simulate() for circuit in circuits])


def clifft_shots(count: int) -> Work:
    import clifft

    measure = "\nM " + " ".join(map(str, range(N)))
    texts = [str(each).replace("F", "H") + measure for each in whole_circuits(2, 1, count)]
    return lambda: len([clifft.sample(clifft.compile(text), shots=1) for text in texts])


PEERS = {
    "tencirpauli": (Case(2, 0), tencirpauli_shots, 20),
    "sdim": (Case(3, 0), sdim_shots, 10),
    "clifft": (Case(2, 1), clifft_shots, 100),
}


def report() -> None:
    rows = []
    for name, (case, shots, count) in PEERS.items():
        if importlib.util.find_spec(name) is None:
            print(f"{name} is not installed, so it is left out. clifft needs Python 3.12.\n")
            continue
        contenders = {"peer": shots(count), "ours": our_shots(job(case, N, GHZ, 10_000))}
        peer, ours = interleave(contenders, rounds=5).values()
        rows.append([name, case.d, case.k, duration(peer), duration(ours), ratio(peer, ours)])
    print_table(["Peer", "d", "k", "Its shot", "Ours", "Ratio"], rows)
