"""The file that holds what the detectors have learned."""

MODEL_FILE = "model.npz"
