import os
import signal
import subprocess
import sys
import time
import weakref

import pytest

from hermite_tensors._base.interrupts import detached, keeping_interrupts


def test_an_interrupt_in_a_weakref_callback_is_not_lost():
    def interrupt(reference):
        raise KeyboardInterrupt

    hook, thing = sys.unraisablehook, set()
    reference = weakref.ref(thing, interrupt)
    with pytest.raises(KeyboardInterrupt), keeping_interrupts():
        del thing
    assert (reference(), sys.unraisablehook) == (None, hook)


def test_detached_work_gives_its_result_or_its_error():
    assert detached(lambda: 3) == 3
    with pytest.raises(ZeroDivisionError):
        detached(lambda: 1 / 0)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("threads", ["1", "2"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_compression_stops_the_command(number, threads, tmp_path):
    code = """import signal, sys; from hermite_tensors._cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main("build W 200 --compress --method factored".split()))"""
    environment = os.environ | {"OMP_NUM_THREADS": threads}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=environment) as command:
        while command.poll() is None and sum(p.stat().st_size for p in tmp_path.iterdir()) < 1e6:
            time.sleep(0.01)
        command.send_signal(number)
    assert (command.returncode, os.listdir(tmp_path)) == (128 + number, [])
