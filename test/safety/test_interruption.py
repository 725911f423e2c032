"""An export or a report that is interrupted leaves nothing that looks whole, and can be repeated."""

import os
import signal
import subprocess
import sys
import time

import pytest

from exo_bringup.cli import main
from exo_bringup.cli.interruption import interruptible
from exo_core.files.output_folder import all_or_nothing

# The real command, which sends itself a signal just after it has written its second file.
INTERRUPTED = """
import os, pathlib, sys
from exo_bringup.cli import main

opened, real_open = [], pathlib.Path.open

def open_and_interrupt(path, mode="r", *more, **options):
    file = real_open(path, mode, *more, **options)
    opened.extend([path] * (mode in "wx" and "out" in path.parts))
    if len(opened) == 2 and path == opened[1]:
        file.write("half")
        file.flush()
        os.kill(os.getpid(), int(sys.argv[1]))
    return file

pathlib.Path.open = open_and_interrupt
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    assert main(["run", "x2_transparent", "--graph=inline", "--duration=0.5", f"--out={folder}"]) == 0
    return str(folder)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
@pytest.mark.parametrize(("command", "files"), [("export", 6), ("report", 2)])
def test_an_interrupted_export_or_report_leaves_nothing_and_can_be_repeated(recorded, tmp_path, command, files, number):
    out = tmp_path / "out"
    words = [command, recorded, f"--out={out}"]
    ended = subprocess.run([sys.executable, "-c", INTERRUPTED, str(int(number)), *words], capture_output=True)
    assert (ended.stdout, ended.stderr) == (b"", b"")
    if number == signal.SIGKILL:
        assert [".exo-unfinished" in path.name for path in out.iterdir()] == [True, True]
    else:
        assert ended.returncode == 130 and not out.exists()
    assert main(words) == 0
    assert [path.suffix in (".csv", ".json", ".html") for path in out.iterdir()] == [True] * files


def test_a_folder_that_was_there_stays_and_one_that_is_being_written_is_not_cleared(recorded, tmp_path, capsys):
    with pytest.raises(KeyboardInterrupt), all_or_nothing(tmp_path, "csv") as (_, draft):
        path = draft("a.csv")
        path.write_text("1")
        assert main(["export", recorded, f"--out={tmp_path}"]) == 2
        assert "another command is writing there" in capsys.readouterr().err and path.exists()
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_is_not_lost_in_a_finaliser_or_turned_into_a_library_s_error(capsys):
    class Finalised:
        def __del__(self):
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)

    with pytest.raises(KeyboardInterrupt), interruptible():
        Finalised()
        time.sleep(10)
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise ImportError("initialization failed") from error
    assert capsys.readouterr().err == ""
