from o3val.cli import main

main()
