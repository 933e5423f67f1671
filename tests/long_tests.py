"""Costly cases that only `--long` runs. Each has a sibling that always runs."""

import re

_LONG = [
    r"test_variances_at_a_hundred_qudits\[(?!2-t_gates0|5-t_gates7|7-t_gates13)",
    r"test_a_t_gate_in_the_state_counts_like_one",
    r"test_nothing_overflows_at_large_n\[31-",
    r"test_small_groups_are_covered_uniformly\[5-",
    r"test_intervals_cover_with_a_thousand_settings\[matched",
    r"test_errors_match_the_spread_with_many_shots_in_several_batches\[ensemble0",
    r"test_median_of_means_at_every_checkpoint\[[17]\]",
    r"test_sparse_settings_with_a_block_and_a_group_discarded\[.*-70",
    # The other mode or database runs these.
    r"test_a_stored_simulation_exports_and_uploads_again\[(?!scaled_out-ensemble1)",
    r"test_following_keeps_up_.*\[(embedded-ensemble2|scaled_out-ensemble0)",
    r"test_an_outside_simulator_.*\[(embedded-cirq|scaled_out-stim)",
    r"test_a_study_matches_the_library_bit_for_bit\[embedded",
    r"test_progress_history_and_cancel\[(embedded-estimator1|scaled_out-estimator0)",
    r"test_a_cancelled_simulation_keeps_the_shots_that_it_reports\[embedded",
    r"fuzz/test_api.py::test_(every_route|datasets|jobs).*\[embedded",
    r"test_(chunks_that_end_out_of_order|work_from_another_release|a_late_report).*\[sqlite",
]


def is_long(test_id):
    return any(re.search(pattern, test_id) for pattern in _LONG)
