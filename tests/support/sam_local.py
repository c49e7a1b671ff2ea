"""The environment that the SAM CLI's own code gives a function under `sam local invoke`."""

from functools import cache
from pathlib import Path

from samcli.commands.local.lib.local_lambda import LocalLambdaRunner
from samcli.lib.providers.sam_function_provider import SamFunctionProvider
from samcli.lib.providers.sam_stack_provider import SamLocalStackProvider

from carrierhook_cli._internal.project import ROOT

RECEIVERS = {f"{name}Function" for name in ("Connectivity", "Location", "Firmware", "Sigfox")}


@cache
def _provider(template):
    stacks, _ = SamLocalStackProvider.get_stacks(str(template))
    return SamFunctionProvider(stacks)


def functions(template=ROOT / "template.yaml"):
    """Each function's logical id, and the folder of its code."""
    return {function.name: Path(function.codeuri) for function in _provider(template).get_all()}


def environment_of(name, template=ROOT / "template.yaml", env_vars=None):
    """`env_vars` is the content of the --env-vars file."""
    provider = _provider(template)
    runner = LocalLambdaRunner(None, provider, str(template.parent), str(template.parent), env_vars_values=env_vars)
    return runner._make_env_vars(provider.get(name)).resolve()
