"""What all estimators share: the data, the interface, the registry and standard errors."""
