from epicore.cli import main

main()
