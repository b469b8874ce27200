from tripipe.cli.main import main

main()
