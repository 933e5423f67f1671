import contextlib
import socket

GHZ = {"type": "ghz"}
JOB = {"d": 3, "n": 4, "state": GHZ, "observables": [{"type": "fidelity"}], "settings": 300}
JOB |= {"seed": 5}
STUDY = {"base": JOB, "vary": {"d": [2, 3]}, "repeats": 3, "sample_sizes": [10, 300]}
PREDICTION = {"d": 3, "n": 4, "state": GHZ, "observable": {"type": "fidelity"}}
SUPPLIED = {"d": 2, "n": 2, "source": "supplied", "ensemble": {"type": "local"}}
PLANNED = {"d": 2, "n": 2, "seed": 3, "ensemble": {"type": "local"}}
QUESTION = {"observables": [{"type": "fidelity", "target": GHZ}]}


@contextlib.contextmanager
def closed_port():
    """The URL of a port that this process holds, and where nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"
