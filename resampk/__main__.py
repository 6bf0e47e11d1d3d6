from resampk.cli import main

main()
