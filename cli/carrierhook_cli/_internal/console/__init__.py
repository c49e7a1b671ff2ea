"""The web console. It shows what `carrierhook_cli.operations` returns, and holds no rules of its own."""
