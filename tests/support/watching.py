"""`colamon watch` as a child process."""

import contextlib
import signal
import subprocess
import sys


class Watch:
    """Its output is piped. Waits have no limit but that of the test."""

    def __init__(self, backend, *arguments, **options):
        command = [sys.executable, "-m", "colamon", "watch", "--sub", backend, *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | options
        self.process = subprocess.Popen(command, **options)
        self.output = ""

    def until(self, words):
        """The next line with these words."""
        for line in self.process.stdout:
            self.output += line
            if words in line:
                return line
        raise AssertionError(f"ended without {words!r}:\n{self.output}{self.process.stderr.read()}")

    def ready(self):
        """The page's address, if there is one."""
        return self.until("ready ").split()[-1]

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        self.output += self.process.stdout.read()
        return self.process.wait()


@contextlib.contextmanager
def watching(backend, *arguments, **options):
    watch = Watch(backend, *arguments, **options)
    with watch.process:
        try:
            yield watch
        finally:
            watch.process.kill()
