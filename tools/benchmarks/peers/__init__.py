"""The comparison with PyFR and PyClaw. Their workers import this package in an environment without lwmpi."""
