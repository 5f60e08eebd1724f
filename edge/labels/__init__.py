"""Says whether what alarms is a person, a vehicle or an animal, with a small neural detector."""
