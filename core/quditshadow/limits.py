"""Every limit on a request."""

from dataclasses import dataclass

from quditshadow.errors import SpecError, shown


@dataclass(frozen=True)
class Limits:
    """The most that one request may ask for."""

    max_d: int = 127  # two digits must add up within a byte
    max_n: int = 2_000
    max_t_cost: int = 2**20  # d^(t+k), the terms in one outcome's probability
    max_gates: int = 5_000_000
    max_generators: int = 4_000
    max_tableau_entries: int = 20_000_000  # generators × qudits, over a job's states
    max_settings: int = 10**9
    max_shots_per_setting: int = 100_000
    max_observables: int = 10_000
    max_followed_observables: int = 100
    max_group_means: int = 100_000  # groups × observables
    max_pooled_bases: int = 2**18  # (d+1)^m, for an exhaustive design on m sites
    max_pooled_outcomes: int = 2**21  # a purity's d^m, times its bases under a fixed design
    max_ranges: int = 400
    max_groups: int = 1_000
    max_core_seconds: int = 1_000_000
    max_core_seconds_per_setting: int = 60  # a worker cannot stop within a setting
    max_metadata_bytes: int = 65_536
    max_nesting: int = 32
    max_shots: int = 10**15  # in a dataset, so that floats count them exactly
    max_page_gates: int = 10_000_000
    max_count: int = 10**9  # shots that one row of an upload may stand for
    max_body_bytes: int = 256 * 2**20
    max_unzipped_bytes: int = 2**30


LIMITS = Limits()


def check_limit(value: int, limit: str, what: str, way_out: str, field: str | None = None) -> None:
    most = getattr(LIMITS, limit)
    if value > most:
        amount = f"{value:,}" if value < 10**18 else shown(value)
        detail = f"{what} is {amount}, over the limit of {most:,} ({limit}). {way_out}"
        raise SpecError(detail, field, "limit_exceeded")
