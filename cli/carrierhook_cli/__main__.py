from carrierhook_cli._internal.main import main

main()
