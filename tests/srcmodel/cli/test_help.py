import argparse
import inspect
import re
import shlex
from dataclasses import fields

import pytest

import srcmodel
from srcmodel.cli.arguments import build_parser, parse_arguments
from srcmodel.cli.commands import _head_options, _settings
from srcmodel.cli.help_text import EXAMPLES

(COMMANDS,) = (
    each.choices for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction)
)
RUN = ["run", "x.fif", "--target", "SMA", "--out", "out"]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_begins_with_examples_that_parse(name):
    first_screen = COMMANDS[name].format_help().splitlines()[:9]
    for example in EXAMPLES[name]:
        assert f"  srcmodel {example}" in first_screen
        assert parse_arguments(shlex.split(example)).command == name
    assert all(each.help and each.metavar != "VALUE" for each in COMMANDS[name]._actions)


@pytest.mark.parametrize("name", ["run", "compare", "study"])
def test_every_setting_has_a_flag(name):
    assert {each.name for each in fields(srcmodel.Settings)} <= {
        each.dest for each in COMMANDS[name]._actions
    }


def test_typing_a_default_that_help_shows_changes_nothing():
    typed = {
        each.option_strings[0]: found[1]
        for each in COMMANDS["run"]._actions
        if (found := re.search(r"\(default: ([^ )]+)\)", each.help))
        and found[1] not in ("estimated", "all", "Desikan's", "fitted", "computed", "SUBJECTS_DIR")
    }
    assert len(typed) > 30
    arguments = parse_arguments([*RUN, *(f"{flag}={value}" for flag, value in typed.items())])
    assert _settings(arguments) == srcmodel.Settings()
    defaults = inspect.signature(srcmodel.freesurfer_head).parameters
    assert len(options := _head_options(arguments)) == 5
    assert options == {name: defaults[name].default for name in options}
