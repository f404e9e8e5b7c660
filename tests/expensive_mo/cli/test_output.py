import errno
import sys
from unittest.mock import Mock

import pytest

from expensive_mo.cli.output import print_text, say


def test_windows_line_ends_are_shown_as_line_ends(capsys):
    say("no licence\r\nretry\rlater")
    assert capsys.readouterr().err == "no licence\nretry?later\n"


def test_a_reader_that_left_is_a_broken_pipe_on_windows_too(monkeypatch):
    stdout = Mock()
    stdout.buffer.write.side_effect = OSError(errno.EINVAL, "Invalid argument")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        with pytest.raises(BrokenPipeError) as caught:
            print_text("a,b\n")
    assert caught.value.errno == errno.EPIPE


def test_a_stream_that_takes_only_a_part_gets_the_rest(monkeypatch):
    stdout, taken = Mock(), []
    stdout.buffer.write.side_effect = lambda data: taken.append(bytes(data[:3])) or len(data[:3])
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        print_text("a,b\n1,2\n")
    assert b"".join(taken) == b"a,b\n1,2\n"
