"""Starting a command."""

import inspect
import subprocess
import sys
import time

import pytest

import tbcore
from tbcore.cli import main, options
from tbcore.progress import if_slow

INTERRUPTED = """
import sys
class Keyboard:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            raise KeyboardInterrupt
sys.meta_path.insert(0, Keyboard())
from tbcore.cli import main
sys.exit(main(["estimate", "--example", "--out", "run"]))
"""


def python(*arguments, **more):
    return subprocess.run(
        [sys.executable, "-c", *arguments], capture_output=True, text=True, **more
    )


@pytest.mark.parametrize("importing", ["typer", "pandas"])
def test_ctrl_c_during_start_up_prints_no_traceback(importing, tmp_path):
    done = python(INTERRUPTED, importing, cwd=tmp_path)
    assert done.returncode == 130 and "Traceback" not in done.stderr


def test_help_loads_no_other_layer():
    done = python("import sys, tbcore.cli; tbcore.cli.main(['--help']); print(*sys.modules)")
    assert "explain" in done.stdout and not {"numpy", "rich"} & set(done.stdout.split())


def test_the_commands_seed_is_the_librarys():
    assert inspect.signature(tbcore.estimate).parameters["seed"].default == options.DEFAULT_SEED


def test_a_run_names_each_stage_as_it_begins(tmp_path, capsys):
    assert main(["estimate", "--example", "--plan", "replica", "--out", str(tmp_path)]) == 0
    steps = [line for line in capsys.readouterr().err.splitlines() if line.startswith("[")]
    assert [line[:5] for line in steps] == ["[1/4]", "[2/4]", "[3/4]", "[4/4]"]
    assert "age and sex" in steps[2]


def test_a_step_is_named_only_if_it_lasts(monkeypatch):
    said = []
    monkeypatch.setattr("tbcore.progress.say", said.append)
    monkeypatch.setattr("tbcore.progress._PATIENCE", 60)
    with if_slow("Quick"):
        pass
    monkeypatch.setattr("tbcore.progress._PATIENCE", 0)
    with if_slow("Slow"):
        while not said:
            time.sleep(0.01)
    assert said == ["Slow..."]
