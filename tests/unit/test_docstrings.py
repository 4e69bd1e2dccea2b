"""`help()` is the reference: every public name describes its parameters and fields, and its examples run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest

import o3val
from o3val import analysis, exact
from o3val.errors import flag_of, in_the_command, option
from o3val.methods.options import BY_METHOD, declarations

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
NAMES = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (o3val, exact, analysis)
    for name in module.__all__
    if callable(getattr(module, name))
}


def members(cls):
    """The methods and properties that help() shows as ours."""
    for owner in cls.__mro__:
        for name, member in vars(owner).items() if owner.__module__.startswith("o3val") else ():
            function = member.fget if isinstance(member, property) else getattr(member, "__func__", member)
            function = member.func if isinstance(member, cached_property) else function
            if not name.startswith("_") and inspect.isfunction(function):
                yield name, function, isinstance(member, property | cached_property)


def described(text):
    """The names in a NumPy-style list that have a description below them; without a list, those in backquotes."""
    if "\n---" not in text:
        return set(re.findall(r"`(\w+)`", text))
    entries = re.findall(r"(?m)^(\*{0,2}\w+(?:, \w+)*)(?: : .+)?\n {4}\S", text)
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


def check_function(function, text):
    signature = inspect.signature(function)
    assert set(signature.parameters) - {"self", "cls"} <= described(text), function
    assert "_SupportsArray" not in str(signature) and "Buffer" not in str(signature), "help() spells out ArrayLike"


@pytest.mark.parametrize("name", NAMES)
def test_every_parameter_and_field_is_described(name):
    public, text = NAMES[name], inspect.getdoc(NAMES[name])
    assert text.split("\n\n")[0].endswith(".")
    if not inspect.isclass(public):
        assert "Parameters\n---" in text
        return check_function(public, text)
    fields = [each.name for each in dataclasses.fields(public)] if dataclasses.is_dataclass(public) else []
    assert {each for each in [*fields, *getattr(public, "_fields", ())] if each[0] != "_"} <= described(text)
    for member, function, is_property in members(public):
        assert inspect.getdoc(getattr(public, member)), member
        if function.__doc__ and not is_property:
            check_function(function, inspect.getdoc(function))


def test_reconstruct_describes_each_of_its_keywords():
    from o3val.methods.reconstruction import Keywords

    assert set(Keywords.__annotations__) <= described(inspect.getdoc(o3val.reconstruct))


@pytest.mark.parametrize("name", [name for name in NAMES if ">>>" in NAMES[name].__doc__])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(NAMES[name]), {}, name, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize(
    ("name", "value", "in_the_shell", "in_python"),
    [
        ("period", "T", "--period T", "period=T"),
        ("period", 48, "--period 48", "period=48"),
        ("e0", "auto", "--e0 auto", 'e0="auto"'),
        ("samples", None, "--samples", "`kind`"),
        ("index", ":,1::2", "--index :,1::2", 'index=":,1::2"'),
        ("key", "'*'", "--key '*'", "key='*'"),
        ("keep-repeats", None, "--keep-repeats", "keep_repeats=True"),
    ],
)
def test_python_names_the_keyword_and_the_command_the_flag(name, value, in_the_shell, in_python):
    assert option(name, value) == in_python
    with in_the_command():
        assert option(name, value) == in_the_shell


def test_a_files_name_stays_as_it_is():
    with pytest.raises(o3val.InputError, match=r"my run --old\.txt"):
        o3val.read_correlator("my run --old.txt")


def test_an_unknown_keyword_is_named_as_it_was_typed():
    with pytest.raises(o3val.InputError, match=r"^`tmx` does not apply"):
        o3val.reconstruct([[1, 2]], 1, 1, tmx=3)


def test_the_command_has_a_flag_with_help_for_each_declared_option(o3val):
    text = o3val("reconstruct --help").out
    for name, _, declared in declarations(*BY_METHOD.values()):
        assert f"  {flag_of(name)} " in text and declared.help.split()[-1] in text
        assert o3val("reconstruct none --energy 1 --width 1 --method tsvd", flag_of(name), 1).refused(flag_of(name))
