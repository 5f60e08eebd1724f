"""Rules for the plainest fills: a trail that travels, and is too still, too smooth or too restless."""
