import signal
import time

import pytest

from tracking_core.cli.interrupts import Interrupt, interruptible


def in_a_destructor():
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    Doomed()
    for _ in range(1000):
        time.sleep(0.01)


def wrapped_by_an_extension():
    try:
        signal.raise_signal(signal.SIGTERM)
    except BaseException as error:
        raise SystemError from error


@pytest.mark.parametrize("strike", [in_a_destructor, wrapped_by_an_extension])
def test_a_signal_gets_through(strike, capsys):
    usual = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with pytest.raises(Interrupt) as caught, interruptible():
            strike()
    finally:
        assert signal.signal(signal.SIGTERM, usual) == signal.SIG_DFL
    assert caught.value.number == signal.SIGTERM
    assert capsys.readouterr().err == ""
