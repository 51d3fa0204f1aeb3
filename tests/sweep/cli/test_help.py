import shlex

import pytest
from typer.main import get_command

from sweep.cli.main import app
from tests.support.command import emjs_here

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_commands_help_has_an_example_that_parses(name, capsys):
    status, text, _ = emjs_here(name, "--help", capsys=capsys)
    assert status == 0
    paragraph = text.partition("For example:\n")[2].partition("\n\n")[0]
    examples = [shlex.split(line) for line in paragraph.splitlines()]
    assert examples
    for words in examples:
        assert words[:2] == ["emjs", name]
        COMMANDS[name].make_context(name, words[2:])  # It raises at an unknown or missing option.
