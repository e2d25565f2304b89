"""The command line. Each command reads its options, makes a library call and prints the result."""
