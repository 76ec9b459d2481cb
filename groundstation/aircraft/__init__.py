"""What every ground task starts from: the configuration, the flights, and where they came from."""
