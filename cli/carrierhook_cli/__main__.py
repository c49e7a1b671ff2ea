from carrierhook_cli.main import main

main()
