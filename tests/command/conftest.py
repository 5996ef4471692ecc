import shutil

import pytest

from calls import INPUTS
from eigenwave.command.main import main
from eigenwave.command.registry import find_program
from lines import TOML


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "model.toml").write_text(TOML)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for out, command in INPUTS.items():
            name, *words = command.split()
            assert main(find_program(name), [*words, f"out={out}"]) == 0
    return folder


@pytest.fixture
def ew(ew, inputs):
    shutil.copytree(inputs, ".", dirs_exist_ok=True)
    return ew
