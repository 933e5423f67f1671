"""A lab's loop, over HTTP alone: fetch settings, run them, upload, and watch the fidelity converge.

The two examples beside this file each supply a device. They read QUDITSHADOW_URL and
QUDITSHADOW_API_KEY, and need httpx.
"""

import os
import uuid
from collections.abc import Callable
from typing import Any

import httpx

Json = dict[str, Any]
SETTINGS_A_BATCH = 100


def certify(
    dataset: Json, target: Json, format: str, device: Callable[[Any], list[int]], settings: int
) -> Json:
    """`device` prepares the state, runs one circuit on it, and gives the digits that it reads."""
    url = os.environ.get("QUDITSHADOW_URL", "http://127.0.0.1:8000")
    headers = {"Authorization": f"Bearer {os.environ['QUDITSHADOW_API_KEY']}"}
    with httpx.Client(base_url=url, headers=headers, timeout=90) as client:

        def call(method: str, path: str, **options: Any) -> Json:
            answer: Json = client.request(method, path, **options).raise_for_status().json()
            return answer

        dataset_id = call("POST", "/v1/datasets", json=dataset)["id"]
        question = {"dataset": dataset_id, "observables": [{"type": "fidelity", "target": target}]}
        question |= {"kind": "estimate", "follow": True}
        job_id = call("POST", "/v1/jobs", json=question)["id"]
        for start in range(0, settings, SETTINGS_A_BATCH):
            query = {"start": start, "count": SETTINGS_A_BATCH, "format": format}
            page = call("GET", f"/v1/datasets/{dataset_id}/settings", params=query)["settings"]
            records = [{"setting": s["index"], "outcomes": [device(s["circuit"])]} for s in page]
            # Sent again with the same key, after a lost answer, the batch would still count once.
            retry = {"Idempotency-Key": uuid.uuid4().hex}
            call(
                "POST", f"/v1/datasets/{dataset_id}/shots", json={"records": records}, headers=retry
            )
            report(call("GET", f"/v1/jobs/{job_id}")["result"])
        call("POST", f"/v1/datasets/{dataset_id}/seal")
        result: Json = call("GET", f"/v1/jobs/{job_id}", params={"wait": 60})["result"]
    report(result)
    return result


def report(result: Json | None) -> None:
    if result is None or (found := result["estimates"][0])["lower_bound"] is None:
        return
    print(
        f"{result['settings']:5} settings: {found['value']:.3f} ± {found['std_error']:.3f}, "
        f"at least {found['lower_bound']:.3f}, entanglement certified: {found['gme']['certified']}"
    )
