"""Every public function explains each of its parameters, what it returns and what it raises."""

import inspect
import pkgutil
import re

import pytest

from blocksynth import flows

# Each name in these packages' `__all__` is public.
PACKAGES = ["blocksynth", "blocksynth.flows", "blocksynth.sampler"]


def public_functions():
    for package in map(pkgutil.resolve_name, PACKAGES):
        for name in package.__all__:
            member = getattr(package, name)
            if callable(member) and not inspect.isclass(member):
                yield pytest.param(getattr(member, "fn", member), id=f"{package.__name__}.{name}")


def section(function, heading):
    """The indented lines under a heading of a Google-style docstring."""
    found = re.search(rf"^{heading}:\n((?: .*\n?)+)", inspect.getdoc(function) or "", re.MULTILINE)
    return found[1] if found else ""


@pytest.mark.parametrize("function", list(public_functions()))
def test_a_public_function_explains_its_parameters_result_and_errors(function):
    explained = re.findall(r"^    (\w+): \S", section(function, "Args"), re.MULTILINE)
    assert sorted(explained) == sorted(inspect.signature(function).parameters)
    assert section(function, "Returns")
    assert section(function, "Raises")


@pytest.mark.parametrize("name", flows.__all__)
def test_prefects_form_has_the_text_of_each_parameter(name):
    flow = getattr(flows, name)
    fields = flow.parameters.properties
    assert list(fields) == list(inspect.signature(flow.fn).parameters)
    assert [field for field, schema in fields.items() if not schema.get("description")] == []
    assert flow.description and "Args:" not in flow.description
