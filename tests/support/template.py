"""The real template, as data."""

from samtranslator.yaml_helper import yaml_parse

from carrierhook_cli._internal.project import ROOT

TEMPLATE = yaml_parse((ROOT / "template.yaml").read_text())


def resources_of(kind):
    return {name: one for name, one in TEMPLATE["Resources"].items() if one["Type"] == kind}


def default(parameter):
    return str(TEMPLATE["Parameters"][parameter]["Default"])
