"""What every layer speaks in: values, time, names, errors and problems."""
