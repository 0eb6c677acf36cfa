import pytest

from mosad._cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in a new folder, and returns all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        with pytest.raises(SystemExit) as exit_:
            main(line.split())
        said = "".join(capsys.readouterr())
        assert exit_.value.code == code, said
        return said

    return run
