"""What the client raises, besides SpecError for bad input."""

import httpx
from pydantic import ValidationError

from quditshadow.errors import SpecError
from quditshadow.schemas import Job, Problem

_BAD_INPUT = (400, 413, 415, 422)


class ServiceError(Exception):
    """The service refused for a reason other than bad input, or could not be reached.

    `code` is the API's, or `unreachable` or `bad_answer`. `status` is None if nothing answered.
    """

    def __init__(self, detail: str, code: str, status: int | None = None) -> None:
        super().__init__(detail, code, status)
        self.detail, self.code, self.status = detail, code, status

    def __str__(self) -> str:
        return self.detail


class JobFailed(Exception):
    """A job failed or was cancelled. `job` has its error, and any result so far."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        if self.job.error is None:
            return f"Job {self.job.id} was {self.job.status} before it could complete."
        return f"Job {self.job.id} failed ({self.job.error.code}): {self.job.error.detail}"


def refusal(answer: httpx.Response) -> SpecError | ServiceError:
    try:
        problem = Problem.model_validate_json(answer.read())
    except ValidationError:
        return bad_answer(answer)
    if answer.status_code in _BAD_INPUT or problem.code == "dataset_mismatch":
        return SpecError(problem.detail, problem.field, problem.code, problem.row)
    return ServiceError(problem.detail, problem.code, answer.status_code)


def bad_answer(answer: httpx.Response) -> ServiceError:
    return ServiceError(
        f"The answer to {answer.request.url.path} ({answer.status_code} {answer.reason_phrase}) is "
        "not one that quditshadow gives. Check the URL, and any proxy in front of the server.",
        "bad_answer",
        answer.status_code,
    )
