"""The quick run's files, against the paper's tables, known values and dense oracles."""

import json

import numpy as np
import pytest
from PIL import Image

from quditshadow.paper.claims import Claim
from quditshadow.paper.inverse_mse import median_penalty
from tests.oracles import orbits
from tests.paper.helpers import SIGMAS, read, where

LABELS = ["stabstatenorm1", "stabstatenorm2", "stabprojnorm", "shadownorm", "aklt", "GHZ"]
LABELS += ["cluster", "GHZ,mom", "fide", "sn7", "nu", "Ttype"]
# Of one shot on a stabilizer state at large n, with 0 to 3 canonical T gates.
VARIANCES = {
    3: [4, 3.33333, 2.88889, 2.59259],
    5: [8, 4.4, 2.96, 2.384],
    7: [12, 6.33681, 3.89019, 2.82777],
    13: [24, 4.57541, 2.59281, 2.15571],
}


def assert_follows_prediction(rows, exact):
    """The rows are independent of one another."""
    gaps = (rows["mean"] - exact) / np.sqrt(rows["predicted_mse"] / rows["runs"])
    assert abs(gaps.mean()) < SIGMAS / np.sqrt(len(rows))
    shares, errors = (rows[name] / rows["predicted_mse"] for name in ("mse", "mse_std_error"))
    assert abs(shares.mean() - 1) < SIGMAS * np.linalg.norm(errors) / len(rows)


def test_every_label_has_a_marked_picture_a_table_and_claims(quick):
    files = {f"{label}.{kind}" for label in LABELS for kind in ("png", "csv")}
    assert {path.name for path in quick.iterdir()} == files | {"claims.json", "saved"}
    entries = json.loads((quick / "claims.json").read_text(), parse_constant=pytest.fail)
    assert list(entries) == LABELS
    for label, entry in entries.items():
        assert entry["quick"]
        assert entry["claims"]
        with Image.open(quick / f"{label}.png") as image:
            assert "QUICK" in image.info["Warning"]
            footer = np.asarray(image.convert("RGB"), int)[-25:]
            assert (footer[..., 0] > footer[..., 1] + 100).sum() > 300, "red letters"
    for label in (*LABELS[:3], *LABELS[-2:]):
        assert all(claim["agrees"] for claim in entries[label]["claims"])


def test_the_tables_are_the_papers(quick):
    elements, gates = read(quick, "nu"), read(quick, "Ttype")
    assert elements["d"].tolist() == [3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47]
    assert elements["nu"].tolist() == [2, 2, 3, 2, 2, 3, 2, 5, 2, 3, 2, 6, 3, 5]
    assert gates[["d", "nu", "one", "two_identical", "two"]].tolist() == [
        (7, 3, "nu^2", "nu^2 nu^2", "nu nu^2"),
        (13, 2, "1", "1 1", "1 nu"),
        (19, 2, "nu^2", "nu^2 nu^2", "1 nu^2"),
        (31, 3, "1", "1 1", "1 nu^2"),
    ]
    assert gates["two_norm_squared"][0] == pytest.approx(3.0097, abs=1e-4)


@pytest.mark.parametrize("label", LABELS[:3])
def test_clifford_norms_are_theorem_3(quick, label):
    rows = read(quick, label, k=0)
    assert set(rows["d"]) == {2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31}
    d = rows["d"].astype(float)
    size, rank = d ** rows["n"], d ** rows["log_rank"]
    ratio = (size + 1) / (size + d) * (d - 1 - d / size + d / rank)
    assert rows["ratio"] == pytest.approx(ratio)
    assert rows["norm_squared"] == pytest.approx(ratio * (rank - rank**2 / size))


def test_norms_with_t_gates_have_known_values(quick):
    for d, variances in VARIANCES.items():
        norms = read(quick, "stabstatenorm2", d=d, n=50)["norm_squared"]
        assert norms[:4] - 1 == pytest.approx(variances, abs=1e-5)
    (row,) = read(quick, "stabstatenorm1", d=3, n=2, k=1)
    assert row["norm_squared"] == pytest.approx(
        orbits.norm_squared(np.diag(np.eye(9)[0]), 3, 2, [1])
    )


@pytest.mark.parametrize("kind", ["general", "diagonal"])
def test_random_norms_are_distributed_as_the_oracles(quick, rng, kind):
    rows, expected = read(quick, "shadownorm", kind=kind), []
    assert ((rows["norm_squared"] >= 1) & (rows["norm_squared"] <= rows["bound"])).all()
    for _ in range(200):
        matrix = rng.normal(size=(9, 9)) + 1j * rng.normal(size=(9, 9))
        matrix = matrix + matrix.conj().T if kind == "general" else np.diag(matrix[0].real)
        matrix -= np.trace(matrix) / 9 * np.eye(9)
        expected.append(orbits.norm_squared(matrix / np.linalg.norm(matrix), 3, 2, []))
    ours = where(rows, d=3, k=0)["norm_squared"]
    error = np.std(expected) * np.sqrt(1 / len(ours) + 1 / len(expected))
    assert abs(ours.mean() - np.mean(expected)) < SIGMAS * error


@pytest.mark.parametrize("label", ["GHZ", "cluster"])
def test_fidelity_errors_follow_their_predictions(quick, label):
    rows = read(quick, label, settings=100)
    assert len(rows) == 18
    known = [VARIANCES[row["d"]][row["t"] + row["k"]] / 100 for row in rows]
    assert rows["predicted_mse"] == pytest.approx(known, rel=1e-5)
    assert_follows_prediction(rows, 1)


def test_the_median_of_means_reads_the_same_shots(quick):
    means, medians = read(quick, "GHZ"), read(quick, "GHZ,mom")
    assert medians["mse_of_mean"].tolist() == means["mse"].tolist()
    assert medians["mean"].mean() < means["mean"].mean(), "scores are skewed upwards"
    assert medians["predicted_mse"] == pytest.approx(1.3833 * means["predicted_mse"], rel=1e-4)


@pytest.mark.parametrize("groups", [2, 10])
def test_the_median_penalty_is_that_of_normal_samples(rng, groups):
    squares = groups * np.median(rng.normal(size=(200_000, groups)), axis=1) ** 2
    error = squares.std() / np.sqrt(len(squares))
    assert abs(median_penalty(groups) - squares.mean()) < SIGMAS * error


def test_noisy_fidelities_follow_their_predictions(quick):
    rows = read(quick, "fide")
    assert len(rows) == 54
    assert sorted(set(rows["p"])) == [0, 0.2, 0.4, 0.6, 0.8, 1]
    kept, clean = 1 - rows["p"], np.array([VARIANCES[row["d"]][row["k"]] for row in rows])
    variances = kept * (clean + 1) + rows["p"] - kept**2
    assert rows["predicted_std"] == pytest.approx(np.sqrt(variances / 100), rel=1e-5)
    assert rows["exact"] == pytest.approx(kept)
    assert rows["gme_threshold"] == pytest.approx(1 / rows["d"])
    for p in set(rows["p"]):
        assert_follows_prediction(where(rows, p=p), 1 - p)


def test_the_kinds_of_t_gate_follow_their_predictions(quick):
    rows = read(quick, "sn7", kind="GHZ", settings=100)
    variances = dict(zip(rows["t_gates"], 100 * rows["predicted_mse"], strict=True))
    assert len(variances) == 10
    known = [variances[layer] for layer in ("Stab", "1", "nu^2", "nu nu^2")]
    assert known == pytest.approx([12, 6.33681, 3.8486, 2.0097], abs=1e-4)
    assert_follows_prediction(rows, 1)


def test_the_aklt_chain_has_its_correlations_and_no_energy(quick):
    rows = read(quick, "aklt", panel="correlation", n=10, settings=10_000)
    expected = 4 / 3 * (-1 / 3) ** np.arange(1, 10)
    assert rows["exact"] == pytest.approx(expected, abs=1e-4)
    assert (np.abs(rows["mean"] - expected) < SIGMAS * rows["std_error"]).all()
    assert rows["std_error"].max() < 0.05
    energies = read(quick, "aklt", panel="energy", settings=500)
    assert energies["n"].tolist() == [4, 7, 10]
    assert_follows_prediction(energies, 0)


@pytest.mark.parametrize(
    ("ours", "error", "agrees"),
    [(1.5, 0, True), (0.9, 0, False), (2.2, 0.1, True), (2.4, 0.1, False), (np.nan, 0, False)],
)
def test_a_claim_agrees_within_three_standard_errors(ours, error, agrees):
    assert Claim("", "", ours, error, low=1, high=2).agrees is agrees
