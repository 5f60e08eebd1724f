"""Films hours of takes whose truth is known: real views under simulated light, weather and visitors."""
