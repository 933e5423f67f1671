"""Processes die under a running job, and its result is still the library's, bit for bit."""

import functools
from concurrent.futures import ThreadPoolExecutor

from quditshadow import simulate
from tests.app.helpers import problem
from tests.core.helpers import job
from tests.servers import Api, CeleryWorker, Postgres, Redis, eventually

SPEC = job(
    n=200,
    settings=150_000,
    ensemble={"t_gates": 1},
    noise={"depolarizing": 0.1, "local_depolarizing": 0.001},
    estimator={"type": "median_of_means"},
)


@functools.cache
def expected():
    return simulate(SPEC).to_dict()


def moves_on(api, job_id):
    """Waits for new progress, and checks that the next fault will hit a running job."""
    job = api.under_way(job_id, api.job(job_id)["progress"]["done"])
    assert job["status"] == "running"
    return job["progress"]["done"]


def test_an_embedded_server_resumes_after_a_kill_and_after_a_stop(tmp_path):
    # The lease outlasts the test, so only the start-up's freeing of leases can resume the job.
    with Api(tmp_path, concurrency=1, lease_seconds=9999) as api:
        job_id = api.submit(SPEC)
        done = moves_on(api, job_id)
    with Api(tmp_path, concurrency=3) as api, ThreadPoolExecutor() as pool:
        assert api.job(job_id)["progress"]["done"] >= done
        long_poll = pool.submit(api.job, job_id, wait=60)
        moves_on(api, job_id)
        assert api.stop() == 0
        assert long_poll.result()["status"] == "running"
        assert api.start().ended(job_id)["result"] == expected()


def test_a_scaled_out_job_outlives_each_of_its_parts(tmp_path):
    with Postgres() as postgres, Redis() as redis:
        urls = {
            "database_url": postgres.new_database(),
            "broker_url": redis.url,
            "lease_seconds": 2,
        }
        with Api(tmp_path, **urls) as api:
            redis.kill()
            job_id = api.submit(SPEC)
            assert api.job(job_id, wait=1)["status"] == "queued"
            problem(api.client.get(f"/v1/jobs/{job_id}/result"), 409, "no_result")
            redis.start()
            with CeleryWorker(**urls):
                moves_on(api, job_id)
            api.kill()
            api.start()
            with CeleryWorker(**urls) as worker:
                moves_on(api, job_id)
                redis.kill()
                redis.start()
                moves_on(api, job_id)
                postgres.kill()
                answer = api.client.get(f"/v1/jobs/{job_id}")
                problem(answer, 503, "unavailable")
                assert int(answer.headers["retry-after"]) > 0
                assert api.client.get("/healthz").status_code == 200
                postgres.start()
                eventually(lambda: api.client.get(f"/v1/jobs/{job_id}").is_success)
                moves_on(api, job_id)
                with CeleryWorker(2, **urls):
                    assert api.ended(job_id)["result"] == expected()
                assert worker.stop() == 0
