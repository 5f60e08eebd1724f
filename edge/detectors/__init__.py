"""One method each: a timed frame goes in, findings come out. No I/O and no clock."""
