"""Finds where one shot ends and another begins."""
