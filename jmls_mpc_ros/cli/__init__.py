"""The jmls-mpc command, one file per subcommand."""
