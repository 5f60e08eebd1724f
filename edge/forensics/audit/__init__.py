"""Verifies a folder of sealed clips: each against its seal, and each seal against its neighbours."""
