"""Servers that are forked from a process with everything loaded, and so restart in a moment."""

import multiprocessing
import os
import sys

from tests.servers import Api, CeleryWorker

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.faults.loaded"])


def _run(arguments, environment, log):
    from quditshadow_app.cli import main

    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    sys.exit(main(arguments))


class _Child(_FORKS.Process):
    """With the part of Popen's interface that `Process` uses."""

    returncode = _FORKS.Process.exitcode

    def poll(self):
        return self.exitcode

    def send_signal(self, number):
        if self.exitcode is None:
            os.kill(self.pid, number)

    def wait(self, seconds=None):
        self.join(seconds)
        return self.exitcode


class _Forked:
    def spawn(self):
        child = _Child(target=_run, args=(self.command[3:], self.options["env"], self._log.name))
        child.start()
        return child


class ForkedApi(_Forked, Api):
    pass


class ForkedWorker(_Forked, CeleryWorker):
    pass
