"""How hard to try. FUZZ=50 tries fifty times as many examples, and new ones each time.

With NUMBA_BOUNDSCHECK=1, an index past an array's end in a kernel fails a test too. Give that run a
QUDITSHADOW_CACHE_DIR of its own. NUMBA_OPT=0 shortens its compilation.
"""

import os
from collections import Counter

from hypothesis import HealthCheck, Phase, given, settings

from quditshadow import SpecError

SCALE = int(os.environ.get("FUZZ", "0"))


def explore(strategy, check, examples):
    """Counts what `check` returns for the examples."""
    verdicts = Counter()

    @settings(
        max_examples=examples * max(SCALE, 1),
        derandomize=not SCALE,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # shrinking a job takes longer than a test may
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(strategy)
    def run(example):
        verdicts[check(example)] += 1

    run()
    print(dict(verdicts))
    return verdicts


def share(verdicts, verdict):
    return verdicts[verdict] / verdicts.total()


def or_refused(check):
    """SpecError is the one error allowed, and it must be short and fit to send."""

    def verdict(example):
        try:
            check(example)
        except SpecError as error:
            message = str(error)
        else:
            return "accepted"
        assert len(message.encode()) < 2_000, message
        return "refused"

    return verdict
